"""Area-ratio curves, by simulating whole maps of displacement."""
