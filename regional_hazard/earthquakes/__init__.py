"""Sources, recurrence and rupture geometry."""
