"""What every stage shares: settings, table declarations, findings, units and words."""
