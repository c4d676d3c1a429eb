"""Models in JSON. Start reading at `reader.py`."""
