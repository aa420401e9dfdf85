"""Potential fields: gravity, magnetics and self-potential."""
