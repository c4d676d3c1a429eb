"""Sessions as a Python program sees them: `Session`, `Local` and `Client`."""
