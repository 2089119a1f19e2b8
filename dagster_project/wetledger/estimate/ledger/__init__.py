"""Rows into classes, and classes into terms. Nothing here, or after here, knows any one method."""
