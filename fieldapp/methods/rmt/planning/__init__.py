"""A survey designed for an expected earth."""
