"""Simulation, integration and reduction."""
