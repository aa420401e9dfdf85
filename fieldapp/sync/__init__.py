"""Rows between devices: through a broker, from a file, and to a backup."""
