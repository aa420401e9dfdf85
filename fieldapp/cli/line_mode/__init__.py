"""The operator's work without the UI, a line at a time."""
