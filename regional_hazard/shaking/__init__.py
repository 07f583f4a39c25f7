"""Ground-motion models, correlation and random fields."""
