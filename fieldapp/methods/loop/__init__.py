"""Integral induction sounding with one loop and an LCR meter."""
