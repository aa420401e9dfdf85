"""Gravity files: Scintrex downloads, and tables."""
