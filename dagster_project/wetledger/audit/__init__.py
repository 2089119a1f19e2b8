"""Questions put to a stored run: where a figure came from, what depends on an input, and whether it was altered."""
