"""Reviewing any Party's CRF or CRT workbooks, and starting an inventory from them."""
