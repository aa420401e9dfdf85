"""The day's package, which `export` puts together."""
