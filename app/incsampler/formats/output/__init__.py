"""The writers of samples."""
