"""Whether this installation works: a small launch of every kernel, compared between backends."""
