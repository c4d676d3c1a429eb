"""The routes, and the work that is particular to each."""
