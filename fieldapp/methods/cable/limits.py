"""The thresholds of the long-cable checks, each with its reason."""

# Nearer than this the coil lies on the wire, where the field has no value.
ON_CABLE_M = 1.0
# Nearer than this, a metre's error in the cable's place is a tenth of the resistivity.
NEAR_CABLE_M = 20.0
# Within this share of the cable's length, a grounding's own surroundings bend the field.
NEAR_END_SHARE = 0.1
# What the form offers as the least amplitude. It is a guess, to be set by the receiver's noise.
WEAK_MV = 0.05
# A ratio's error at least doubles in the resistivity.
NOISY_PCT, TOO_NOISY_PCT = 3.0, 10.0

# As shares of the normal field. A tilted coil or a misplaced picket gives less.
SPIKE, REPEAT = 0.1, 0.05
# In ln Hz, the jump across a picket that 2 % of noise doesn't give.
CONDUCTOR_JUMP = 0.1
# In ln ratio: a swap must move it this far, and undoing it must leave at most this share of that.
LEAST_SWAP, SWAP_RESIDUE = 0.4, 0.2
# A generator holds its current to a few per cent.
CURRENT_STEP = 0.08
# A step is this many times the changes beside it, where an anomaly's flank is like its neighbours.
STEP_SHARPNESS = 4.0
# The two components' steps agree to this share, since the current scales both alike.
STEP_AGREEMENT = 0.3
# The half-space that readings are set against where none of them has a resistivity.
USUAL_OHMM = 100.0

# A coil is levelled by its bubble to about this, and a cable's crossing is paced to about this.
TILT_DEG, SHIFT_M = 1.0, 3.0
# In standard errors. A profile is judged at each of its hundred readings, so chance has many tries.
PLACEMENT_ERRORS = 3.5
# Until the crew is this near the cable, the field of a pipe ahead would pass for the cable's.
PLACEMENT_REACH_M = 100.0
