"""Every threshold of the loop sounding, with its reason."""

# --- A reading alone

# No LCR meter resolves less. It is all that is known of a table that has only increments.
FINEST_OHM = 1e-6
# The loop's shape on the ground is known no better, however good the meter is.
ERROR_FLOOR = 0.01
# A maker's accuracy is a bound, and about two standard errors.
ERRORS_PER_ACCURACY = 2.0
# From this share of its resonance, a loop's capacitance magnifies the increments by a quarter, and
# the capacitance itself changes too much with wet ground to be taken off.
NEAR_RESONANCE = 1 / 3

# --- The baseline

# Loops whose radii agree this well, as a share, are the same loop.
SAME_RADIUS = 0.005
# Frequencies this close, in ln, are one.
SAME_FREQUENCY = 1e-3
# A capacitance that changes no reading by this share is lost in the skin effect, and is ignored.
LEAST_CAPACITIVE = 1e-3
# A baseline's inductance follows its resonance curve at least this well, as a share.
RESONANCE_MISFIT = 0.003

# --- The curve

# Increments are so smooth in frequency that their logarithms leave a straight line by about this
# much, and only over about this span of ln f.
BEND, BEND_SPAN = 1.5, 2.2
# Fewer frequencies can't outvote one of them.
FEWEST_FOR_OUTLIERS = 5
# In standard errors of what the others predict, and as a factor that is worth a repeat.
OUTLIER, SMALLEST_OUTLIER = 5.0, 1.08
# dR or dL is missing if it is never clear, though the other calls for this many times the accuracy.
# A thin conductor's dL may be several times less than a half-space's.
MISSING_PART_ACCURACIES = 10.0
# The customary standard for repeats, and for the misfit of a model.
REPEAT_PCT = 5.0
MISFIT_PCT = 5.0
# Weak increments miss by more with no fault, so a misfit must also pass this many standard errors.
MISFIT_ERRORS = 2.0
# Repeats of a weak increment may also differ by this many standard errors.
REPEAT_ERRORS = 3.0

# --- The layered fit

# One loop resolves no more by itself.
MOST_AUTOMATIC_LAYERS = 5
