"""UVL, the Universal Variability Language. Start reading at `reader.py`.

The client imports `lines.py` and `sections.py`, so those two load neither Lark nor the native code.
"""
