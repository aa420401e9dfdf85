"""A folder per geophysical method, behind the interface in `interface`."""
