"""Rebuilding with nobody there: whether to, seeing it through, and telling somebody if it fails."""
