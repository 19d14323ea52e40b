"""Survey records and register cells."""
