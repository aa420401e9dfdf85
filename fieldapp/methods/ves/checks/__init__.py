"""What is wrong with a reading, and with a sounding."""
