"""Rules across tables, Great Expectations suites, and the QC record."""
