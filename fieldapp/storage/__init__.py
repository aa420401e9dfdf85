"""The survey file. It knows no geophysics."""
