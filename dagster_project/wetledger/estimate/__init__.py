"""Rows into the ledger: factors, methods and terms."""
