"""The tables of self-potential."""
