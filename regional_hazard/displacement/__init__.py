"""Displacement models: what each needs, its range and its citation."""
