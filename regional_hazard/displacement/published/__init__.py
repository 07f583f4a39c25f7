"""The published models' declarations and coefficients, a file for each family."""
