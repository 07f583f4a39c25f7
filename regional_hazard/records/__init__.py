"""Accelerograms: measures, sliding blocks and selection."""
