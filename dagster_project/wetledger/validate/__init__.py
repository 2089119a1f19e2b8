"""Text into typed rows: parsing, pandera's contracts, repeats and filled gaps."""
