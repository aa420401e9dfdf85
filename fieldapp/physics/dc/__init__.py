"""Direct current in the ground."""
