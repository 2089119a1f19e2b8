"""This inventory's part of the National Inventory Document, as a Word file."""
