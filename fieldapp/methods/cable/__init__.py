"""Profiling across a long grounded cable that carries one frequency."""
