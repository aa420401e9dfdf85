"""A screen per file, with the parts that only it uses beside it."""
