"""The hazard curve of each cell and named site, by numerical integration."""
