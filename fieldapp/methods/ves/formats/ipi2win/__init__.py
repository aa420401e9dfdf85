"""IPI2Win's .dat and .dtg files."""
