"""The readers of formulas in conjunctive normal form."""
