"""Filling the gaps in a stratum's series, only on request: section 7.6 of the 2013 Wetlands Supplement."""
