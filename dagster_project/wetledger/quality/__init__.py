"""Contracts on rows, SQL rules across tables, and Great Expectations suites on the finished tables."""
