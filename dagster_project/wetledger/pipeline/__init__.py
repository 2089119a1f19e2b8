"""The stages as one graph, and what comes of running it: publishing, alarms and pruning."""
