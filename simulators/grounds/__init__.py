"""What the simulated instruments stand on. None of it knows a protocol."""
