"""Tables of magnetics: a rover's points, and a base station's record."""
