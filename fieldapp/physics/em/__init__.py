"""Alternating fields: plane waves, a grounded cable, a loop and buried currents."""
