"""Ground that varies along a line and with depth: its mesh, its fields and its inversion."""
