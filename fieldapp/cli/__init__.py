"""Thin commands, which wire everything else together."""
