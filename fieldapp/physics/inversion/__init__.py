"""From data to parameters by least squares, whatever the physics."""
