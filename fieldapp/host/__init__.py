"""The computer itself: its health, its clock and its power."""
