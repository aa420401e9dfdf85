"""The thresholds that every layered fit shares, each with its reason."""

# How often noise alone may earn a layer.
LAYER_BY_CHANCE = 0.005
# A value that isn't known within this factor, at one standard deviation, is called unresolved.
UNRESOLVED_FACTOR = 2.0
# Chi-squared with one degree of freedom passes this one time in ten.
RANGE_ALLOWANCE = 2.71
# The standard deviation, in ln, of a parameter of which the data say nothing.
UNKNOWN = 5.0
# A start that costs this many times the best one after scouting doesn't catch up.
HOPELESS = 3.0
# Noise alone seldom leaves an RMS misfit of more than this many errors.
EXPLAINED = 1.15
# A layer may be this many times thinner than the least depth seen, or thicker than the greatest.
THINNEST, THICKEST = 30.0, 5.0
# A layer that isn't resolved must not take a plot's whole scale for itself, so the scale reaches at
# most this factor past the measured values.
SHOWN_REACH = 4.0
