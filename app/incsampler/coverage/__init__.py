"""t-wise test suites."""
