"""The cost of one-step and two-step models, side by side."""
