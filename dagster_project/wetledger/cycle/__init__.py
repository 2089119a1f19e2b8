"""Preparing an inventory folder for its next year."""
