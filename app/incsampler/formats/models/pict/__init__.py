"""The model files of Microsoft's PICT. Start reading at `reader.py`."""
