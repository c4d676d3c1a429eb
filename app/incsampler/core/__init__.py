"""Requests, and the steps that `Local` and the server share."""
