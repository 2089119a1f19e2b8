"""What is read from the ledger: the reporting tables, their CSV files, and a figure's explanation."""
