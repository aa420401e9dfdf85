"""Instrument drivers: bytes in, measurements in SI units out."""
