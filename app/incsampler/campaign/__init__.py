"""Which test comes next, and what the results say. Start reading at `planner.py`. Nothing here stores anything."""
