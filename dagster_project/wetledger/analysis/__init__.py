"""Chapter 7 over the ledger alone: uncertainty, key categories and recalculations. Nothing here knows a method."""
