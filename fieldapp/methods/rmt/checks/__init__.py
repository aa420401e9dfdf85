"""What is wrong with a record, and with its spectral lines."""
