"""Every threshold of the RMT checks, with its reason."""

# --- A record

# A few samples at the full scale are a click. More put false harmonics into the spectrum.
CLIPPED_SHARE = 1e-4
# A live channel's own noise moves it by more than a step or two of a 16-bit converter.
DEAD_RMS = 2 / 32768
# Gain aims at 3/4 of the full scale. Under this, most of the converter's bits are wasted.
LOW_PEAK = 0.01
# A channel is reversed if over this share of its lines lie in the opposite quadrant.
REVERSED_SHARE = 0.7
# The mains get only a remark if they add less than this to the error of abs(Z).
SLIGHT_HUM_PCT = 2.0

# --- A line

# The customary limit between E and H.
LEAST_COHERENCE = 0.8
# abs(Z) to this is a resistivity to twice as much.
LARGE_ERROR_PCT = 10.0
# Skin depths from a cable, by the apparent resistivity, beyond which a phase may be judged.
SURELY_FAR = 60.0
# Over layers, a plane wave's phase stays between 0 and 90 degrees, give or take its error.
QUADRANT_MARGIN_DEG = 3.0
# A line is off the curve at this factor, and at so many times the scatter of its neighbours.
OUTLIER_FACTOR, OUTLIER_SCATTERS = 1.35, 5.0
OUTLIER_DEG = 10.0
NEIGHBOURS = 6
# A factor in frequency.
CLOSE_NEIGHBOUR = 1.35
# The phase follows the slope of the resistivity only roughly, so this is wide.
PHASE_FROM_SLOPE_DEG = 25.0

# --- The station

# Ordinary ground, to go by where a station has only phases or tippers.
USUAL_OHMM = 100.0
# Sea water has 0.3 ohm m. Impedances in ohms, read as mV/km per nT, put 20 000 ohm m at 0.03.
LEAST_GROUND_OHMM = 0.05
# Dry rock and cold ice stay under this. Impedances in V/m per T put 10 ohm m here.
MOST_GROUND_OHMM = 1e7
FEWEST_LINES = 3
# A factor in frequency that hides a factor of two in depth.
WIDEST_GAP = 4.0
# Twice the standard for VES, since the resistivity goes as the square of what is measured.
MISFIT_PCT = 10.0

# --- Ground that isn't layered

# Over layers both components agree, but for what the ground at the electrodes adds.
LAYERED_FACTOR, LAYERED_DEG = 1.6, 10.0
# A sign counts at so many neighbouring lines, and at this share of all. Fewer are interference.
RUN_LINES, SIGN_SHARE = 3, 0.1
# And it must pass its limit by so many standard errors.
SIGN_ERRORS = 2.0
# A vertical coil that leans by 7 degrees, or such a slope, gives this tipper, in phase with H.
TILT_TIPPER = 0.12
# No tilt gives a part in quadrature. A pipe that gives this one moves the phase by about 2 degrees.
QUADRATURE_TIPPER = 0.03
# Nor does a tilt's tipper change with the frequency. A body's fades upwards, by this or more.
TIPPER_CHANGE = 0.04
# A cable's own tipper is bounded from so many skin depths away, within this factor.
TIPPER_FAR, SOURCE_TIPPER_MARGIN = 10.0, 2.0
# Bearings from a cable's axis. The coil across it has a null between the first two, which moves in
# the wave zone. The coil along it has none if both ends bear within the third of 45 degrees.
NULL_ALONG_DEG, CLEAR_ACROSS_DEG = (15.0, 70.0), 20.0
# Those hold while the cable lies within this of the station's axes.
ALIGNED_DEG = 10.0
# A share of Zxy or Zyx. Lines and coils that are 11 degrees out of square give this diagonal.
LAYERED_DIAGONAL = 0.2
# A neighbour's tipper says something of a station within this, and within its own skin depth.
FLANK_M = 100.0
# The station is nearer to the conductor if its resistivity is this much lower and its phase higher.
FLANK_FACTOR, FLANK_DEG = 1.1, 1.5
