"""Demand models, fragility and regression."""
