"""The diagram: compile, smooth, sample, query, read and write."""
