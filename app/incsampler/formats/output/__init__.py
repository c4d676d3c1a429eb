"""The writers of samples, tables and causes."""
