"""The readers of models, and the parts that they share: parsing, and building the constraint tree."""
