"""What a finished run leaves: variables, provenance, exported files and a summary."""
