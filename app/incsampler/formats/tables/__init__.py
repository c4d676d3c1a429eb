"""Tables of weights and of tests."""
