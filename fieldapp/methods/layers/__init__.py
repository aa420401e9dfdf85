"""What the sounding methods share: layered models, their ranges, tables and sections."""
