"""What all routes need of HTTP: access, bodies, errors, streams and limits on concurrency."""
