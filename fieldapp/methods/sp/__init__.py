"""Self-potential."""
