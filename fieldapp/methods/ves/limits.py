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
# Rounding that is worse than the customary 5 % standard gets a remark. It matters once it outgrows
# the noise of real ground, and a value of 1 or 2 in the last digit is no measurement.
ROUNDING_REMARK_PCT, ROUNDING_CHECK_PCT, ROUNDING_REDO_PCT = 5.0, 10.0, 25.0
# The customary standard for the scatter of a stack. At three times that, the mean can't be trusted.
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
# Stitching takes out a step of up to this factor well. Beyond it, MN itself may be wrong.
WIDEST_STITCH = 1.5
# Standard errors by which a rise must pass 45 degrees, or a gate's two ratios must differ. A
# gate's readings share A and B, so their ratio is better than their errors suggest.
STEEP_RISE, GATE_RATIOS = 3.0, 2.5
# Uneven ground often steepens a rise a little. One that gains this factor on 45 degrees looks like
# a leak or a pipe, which the crew can find.
LEAK_RISE = 1.3
# A contact under A or B seldom shifts the rest of the curve by more than this factor.
WIDEST_JUMP = 1.5
# A reading this far off the curve, by a factor and in its own errors, is worth a remark.
OFF_CURVE, OFF_CURVE_ERRORS = 1.25, 4.0
# Only a thin top layer puts this factor between the first two readings. They are quickly repeated.
FIRST_STEP = 1.8
# The scatter about the curve that calls for a remark, and one that uneven ground hardly makes.
ROUGH_SCATTER, FAULTY_SCATTER = 0.08, 0.2
# So many readings bear out a weak one, if it lies within this factor of what they predict.
FEWEST_TO_BEAR_OUT, BORNE_OUT = 5, 1.25
# A finding at so many readings is the station's, and is said once.
RECURRING = 3

# --- What good readings do. Sizes are standard deviations in ln rho.

# A sounding's noise runs from a good crew's on even ground to a poor one's on a boulder field. Each
# kind has a chance, a part that comes from the ground under A and B, and a part that is the
# reading's own. The last two kinds are those of a noisy meter.
NOISES = (
    (0.15, 0.009, 0.0045),
    (0.25, 0.02, 0.01),
    (0.25, 0.04, 0.02),
    (0.13, 0.076, 0.038),
    (0.05, 0.143, 0.072),
    (0.12, 0.01, 0.028),
    (0.05, 0.02, 0.06),
)
# Readings share the first part over this much of ln AB/2.
NOISE_LENGTH = 0.25
# Each pair below is a chance and a size. The steps between MN are all but none, usual, or wide.
STEP_SIZES = ((0.3, 0.015), (0.55, 0.1), (0.15, 0.35))
# From one layer of the smooth earth to the next, most ground changes gently, and some abruptly.
CONTRASTS = ((0.8, 0.6), (0.2, 1.5))
# Or its contrasts are the neighbours', this closely. These chances count beside the two above.
LIKE_NEIGHBOURS = ((0.7, 0.15), (0.7, 0.35))
# Uneven ground that no repeat would change: a wide step at one MN, a patch under A or B at one
# spacing, and a contact that A or B crosses for good.
WIDE_STEP, PATCH, CONTACT = (0.02, 0.8), (0.02, 0.1), (0.005, 0.3)
# Up to this AB/2, a stone or a hand's breadth on the tape is such a patch, so there are more.
SHORT_SPACING_M, SHORT_PATCH = 3.0, (0.1, 0.16)

# --- Outliers

# The chance of a slip in a reading, and in the first one after M and N were to be moved.
SLIP, NEW_MN_SLIP = 0.025, 0.06
# Few slips are made twice alike, though a misplaced electrode repeats perfectly.
REPEATED_SLIP = 0.002
# The kinds of slip, each with its weight, and the mean and the deviation of its ln: a factor of 2,
# a decimal point, a wrong digit or tape mark, and anything else up to wrong units.
SLIP_SIZES = (
    (0.15, 0.693, 0.02),
    (0.15, -0.693, 0.02),
    (0.05, 2.303, 0.02),
    (0.05, -2.303, 0.02),
    (0.2, 0.35, 0.15),
    (0.2, -0.35, 0.15),
    (0.25, 0.0, 1.5),
    (0.03, 0.0, 6.0),
)
# The same for M and N left at the previous MN, where the mean follows from the two lengths.
PREVIOUS_MN_SLIP = (0.15, 0.0, 0.1)
# A reading is an outlier if it is more likely a slip than not. It is worth repeating from the
# second chance on, and worth setting against the neighbours from the third.
OUTLIER_CHANCE, DOUBTFUL_CHANCE, POSSIBLE_CHANCE = 0.5, 0.25, 0.03
# The first two readings contradict each other if one or the other is a slip with this chance.
FIRST_TWO_CHANCE = 0.8
# They also do if they pass 45 degrees, or this slope of a fall, by so many standard errors.
STEEPEST_FIRST_FALL, FIRST_TWO_ERRORS = 4.0, 5.0
# Less than this is not worth walking back for, however clean the curve is.
SMALLEST_OUTLIER = 1.15
# So many neighbours are consulted. Each must reach within this factor of both ends of the curve.
MOST_CONSULTED, NEIGHBOUR_SHORTFALL = 4, 1.6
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
# In that sum, a reading and a step between MN count for at most so many standard errors.
RANGE_WORST_READING, RANGE_WORST_STEP = 4.0, 5.0
# The readings beside it must then lie on the curve, within so many standard errors.
RANGE_CLEAN = 2.5

# --- The layered fit

# No sounding resolves more by itself.
MOST_AUTOMATIC_LAYERS = 8

# A good meter reads chargeability no better than this.
CHARGEABILITY_FLOOR_MVV = 0.2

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
