"""Downloads from multi-electrode resistivity meters, a module per maker."""
