"""From a sounding to a layered model."""
