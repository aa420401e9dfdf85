"""The tables of loop soundings."""
