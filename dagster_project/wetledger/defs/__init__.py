"""The Dagster graph and its execution. Nothing outside this package imports Dagster."""
