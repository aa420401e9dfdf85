"""From the profiles to anomalous zones, and from those to drill targets."""
