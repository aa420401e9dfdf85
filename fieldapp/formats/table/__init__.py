"""People's tables, for every method: bytes to text, text to a grid, a grid to typed records."""
