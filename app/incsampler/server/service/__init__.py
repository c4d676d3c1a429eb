"""What an API process and its helpers both have: the store, and sessions brought from there into memory."""
