"""From a profile to polarised bodies."""
