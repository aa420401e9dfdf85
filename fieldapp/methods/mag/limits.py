"""The thresholds of magnetics, each with its reason."""

from fieldapp.physics.units import HOUR_S, MINUTE_S

# The earth's field lies between 22 000 and 67 000 nT, and iron ore adds some tens of thousands.
LOWEST_NT, HIGHEST_NT = 15_000.0, 150_000.0
# A profile that is mostly under this holds anomalies, whose zero is arbitrary.
RELATIVE_NT = 10_000.0

# Either digit of a GSM-19's quality is 9 at best. At 6 and below, readings stray by tens of nT.
FAIR_DIGIT = 7
# A POS-1 estimates a few hundredths of this where the signal is good.
ERROR_NT = 1.0

# Ordinary soil makes neighbouring pickets differ by a few nT.
SPIKE_NT = 10.0
# A sensor that is put back on a picket by hand repeats to this.
REPEAT_NT = 5.0
# A point of an area against the spread of its nearest others, which is wide on an anomaly.
AREA_NEIGHBOURS, AREA_SPIKE_SPREADS = 6, 8.0

# The median of nine outvotes a burst of four, as from a passing car.
BASE_MEDIAN_READINGS = 9
# A spike is many times the record's usual step around it, which grows in a storm.
BASE_STEP_READINGS, BASE_SPIKE_STEPS = 21, 9.0
# Natural pulsations on a quiet day stay under this.
BASE_SPIKE_NT = 2.0
BASE_FEWEST_TO_DESPIKE = 5

# Seconds, and the range in nT within them. A quiet day moves by about 10 nT in an hour.
STORMS = ((5 * MINUTE_S, 20.0), (HOUR_S, 100.0))

# The field wanders by about a nT from a straight line in ten minutes.
BASE_GAP_S, BASE_GAP_INTERVALS = 600.0, 3.0
# Across a longer break, such as a night, a straight line is no better than the nearer end.
BASE_BREAK_S = 2 * HOUR_S
# Two clocks that were set by hand agree to this.
BASE_REACH_S = 30.0
# A base that is being logged reaches the rover by sync, some minutes late.
BASE_LAG_S = 600.0

# A return within fewer readings is a repeat, and shows noise rather than drift.
TIE_READINGS_BETWEEN = 4
# A named point that is visited again lies this near by a hand-held receiver.
SAME_POINT_M = 5.0
# More between two visits is a storm, or a sensor that wasn't put back in its place.
TIE_DRIFT_NT = 50.0
