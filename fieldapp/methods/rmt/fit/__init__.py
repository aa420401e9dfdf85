"""From a sounding to layered and smooth models."""
