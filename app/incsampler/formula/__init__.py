"""Formulas and weights, and the files they come in."""
