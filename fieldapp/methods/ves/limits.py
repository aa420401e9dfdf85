"""Every threshold of the VES checks, with its reason."""

# --- A reading alone

# Ground near the electrodes and errors in the distances move any reading this much, however good
# the meter is.
ERROR_FLOOR_PCT = 3.0
# No meter sets less than 1 uA.
NO_CURRENT_A = 1e-7
# Less than this is no ground but copper, and so no signal.
ZERO_OHMM = 1e-7
# The textbook floor for a voltage, used where the meter's own isn't known.
WEAK_V = 5e-3
# Stacking meters that resolve a microvolt or better read 20 uV to a few per cent. The OhmPi's
# floor is about five steps of its converter.
WEAK_V_BY_METER = {"sas1000": 2e-5, "lippmann": 2e-5, "ohmpi": 1e-3}
# A meter that doesn't report its current shows an open circuit only as a voltage this far under
# its floor.
OPEN_CIRCUIT_SHARE = 0.05
# Rounding that is worse than the customary 5 % standard deserves a look. A value of 1 or 2 in the
# last digit is no measurement.
ROUNDING_CHECK_PCT, ROUNDING_REDO_PCT = 5.0, 25.0
# The same standard for the scatter of a stack. At three times that, the mean can't be trusted.
DEVIATION_CHECK_PCT, DEVIATION_REDO_PCT = 5.0, 15.0
# MN stays at or under AB/3, give or take rounded lengths.
WIDEST_MN = 1.03 / 3
# Hand arithmetic with a rounded K is this good. Beyond it, one of the numbers was miscopied.
WRITTEN_PCT = 2.0

# So many weak voltages that are the same, or small multiples of the least, are the meter's steps.
SAME_VOLTAGES, LAST_DIGITS = 3, 4
# Weak there means this many times under the meter's floor.
UNDER_FLOOR = 10

# --- The curve

# Two layers have three unknowns.
FEWEST_FOR_A_CURVE = 3
# The customary standard for repeats, and for the misfit of a model.
REPEAT_PCT = 5.0
MISFIT_PCT = 5.0
# Ground near M and N usually steps the curve by this much when MN changes. Without a gate a step
# can hardly be told from the curve's own bend, so it is held closer to none.
GATE_STEP, UNGATED_STEP = 0.06, 0.02
# A gate whose step is wider than this, beyond what the longer MN explains, has M or N in ground
# that differs from the rest.
WIDEST_GATE = 1.25
# Standard errors by which a rise must pass 45 degrees, or a gate's two ratios must differ. A
# gate's readings share A and B, so their ratio is better than their errors suggest.
STEEP_RISE, GATE_RATIOS = 3.0, 2.5

# Short of an outlier, a reading this far off the curve still deserves a look. So does this factor
# between the first two readings, which only a very thin, very resistive top can cause.
OFF_CURVE, FIRST_STEP = 1.25, 4.0
# Stitching by more than this factor leaves the level of the whole curve in doubt.
WIDEST_STITCH = 1.5

# --- Outliers, in standard errors of what the other readings predict

OUTLIER = 4.0
# The newest reading has no later neighbour to speak for it.
NEWEST_OUTLIER = 4.5
# A reading that the other MN of its gate agrees with.
VOUCHED_OUTLIER = 5.5
# It takes more evidence to believe in a wide step than in a blunder, so one odd reading after a
# change of MN is a blunder, and two that agree are a step.
FREE_STEP = 5.0
# Where several gates are wide, the ground is patchy, and a wide step is no surprise.
FREE_STEP_AMONG_OTHERS = 2.0
# Less than this is not worth walking back for, however clean the curve is.
SMALLEST_OUTLIER = 1.15
# A slip is named if its factor matches this well, in ln and per root of the outlier's own ln size.
SLIP_MATCH = 0.17
# A cable's leak stays the same while the signal falls, so it shows at long spacings.
LEAKAGE_FROM_M = 100.0
# Neighbouring layers of the smooth model differ by about this in ln rho.
ROUGHNESS = 0.7
LAYERS_PER_DECADE = 5

# --- A step within the curve, as at a change of the meter's range

# The gains by which ranges differ, and the slips of a decimal point or a unit.
RANGE_FACTORS = (2, 4, 5, 8, 10, 100, 1000)
# A jump is looked into if it comes this near to one of them in ln, and named if the fit puts it
# this near. Ground near an electrode makes steps of any size, and those are left to other checks.
RANGE_SUSPECTED, RANGE_MATCH = 0.3, 0.1
# Dipoles step by themselves wherever a pair crosses a contact, so theirs must match more closely.
RANGE_MATCH_OF_DIPOLES = 0.03
# Readings with a larger error than this can't show a factor to be round.
RANGE_WORST_ERROR = 0.08
# Undoing the step must gain this much in squared standard errors. It is less than an outlier's
# 16, since the round factor is evidence too.
RANGE_GAIN = 12.0
# The readings beside it must then lie on the curve, within so many standard errors.
RANGE_CLEAN = 2.5

# --- The layered fit

# No sounding resolves more by itself.
MOST_AUTOMATIC_LAYERS = 8
# A misfit this small is the rounding of a clean curve, and no further layer is looked for.
EXACT_PCT = 0.4
# A fit that fails the standard takes a layer that noise alone would earn this often.
LAYER_BY_CHANCE_WHEN_FAILING = 0.1

# A good meter reads chargeability no better than this.
CHARGEABILITY_FLOOR_MVV = 0.2
# How far ln rho and ln h of a layer usually differ between neighbouring soundings. Beds change
# their thickness more readily than their rock.
TIED_RHO, TIED_THICKNESS = 0.15, 0.4

# --- Related stations

# Ground is alike over a few hundred metres, and a rock keeps its resistivity for longer than that.
NEIGHBOUR_REACH_M, BOREHOLE_REACH_M = 600.0, 2000.0
# Only the nearest count, so that a reading costs the same in a survey of any size.
MOST_NEIGHBOURS, MOST_BOREHOLES = 6, 3
# Stations with no coordinates are taken to lie this far apart for each number in their names.
METRES_PER_NUMBER = 100.0

# --- Profiling, as factors

# Two neighbours within this agree. A reading that is a spike against them may be a dyke or a pipe,
# until it nears a decimal slip; at the end of the profile it may also be a contact.
NEIGHBOURS_AGREE, SPIKE, SPIKE_OUTLIER, END_OUTLIER = 1.6, 2.0, 5.0, 7.0

# --- The S method

# The slope from which the end of a curve is taken for the 45 degree line, or to be nearing it.
ASYMPTOTE_SLOPE, RISING_SLOPE = 0.85, 0.5
# Mean resistivities of one cover, or two estimates of one depth, agree within this factor.
BOREHOLES_AGREE = 2.0

# --- Deep enough

# The last layer is resolved once its resistivity is known within this factor.
RESOLVED_FACTOR = 1.25
# A sounding sees down to about this share of AB/2.
DEPTH_PER_AB2 = 1 / 3
# The usual factor from one spacing to the next.
SPACING_STEP = 1.5
# Fewer spacings are no curve yet, and the last layer must be seen well past its top.
FEWEST_SPACINGS = 8
PAST_LAST_BOUNDARY = 2.0
# A last branch that climbs this steeply, over this factor in AB/2, is an insulating base.
INSULATOR_SLOPE, BRANCH_SPAN = 0.93, 3.0
