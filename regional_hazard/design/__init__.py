"""The design of one slope: screening, the simplified method, and the choice of records."""
