"""The tables of soil susceptibility."""
