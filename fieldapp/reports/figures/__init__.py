"""Report figures, drawn from the methods' descriptions of their plots."""
