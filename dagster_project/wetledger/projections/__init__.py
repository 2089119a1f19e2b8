"""Scenarios: the same calculation on future rows, and what each measure changes."""
