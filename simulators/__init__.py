"""Simulated instruments: an earth behind a wire protocol."""
