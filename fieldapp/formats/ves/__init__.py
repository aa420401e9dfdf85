"""Soundings in tables."""
