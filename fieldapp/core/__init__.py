"""What every other package shares: errors, records, verdicts, plots, settings and translations."""
