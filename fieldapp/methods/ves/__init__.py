"""Vertical electrical sounding."""
