"""Filling the exchange file of the UNFCCC's reporting tool from a run."""
