"""The job file's schema and its error messages."""
