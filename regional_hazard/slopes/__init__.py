"""Grids, terrain and ground strength."""
