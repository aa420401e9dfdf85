"""Files to stations and back, a module per format."""
