"""Magnetics: a rover on a profile, and a base station that logs the variation."""
