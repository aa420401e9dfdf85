"""Relative gravity: a day's network of points, or a profile of reduced values."""
