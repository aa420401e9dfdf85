"""A sounding designed for an expected earth."""
