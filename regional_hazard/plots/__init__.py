"""Figures that are saved as files, drawn with matplotlib from tables and arrays."""
