"""The model files of NIST's ACTS. Start reading at `reader.py`."""
