"""The crew page."""
