"""Processes that do the heavy requests of an API process."""
