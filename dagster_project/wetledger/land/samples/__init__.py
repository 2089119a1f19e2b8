"""Areas from sample plots, with their standard errors."""
