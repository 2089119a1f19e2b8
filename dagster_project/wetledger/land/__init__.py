"""From the histories that maps and samples give, to rows of the ordinary activity tables."""
