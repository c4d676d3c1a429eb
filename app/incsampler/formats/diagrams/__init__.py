"""The readers of diagrams that other compilers have written."""
