"""Models that are a table of parameters and their values."""
