"""Every threshold of the gravity checks, with its reason."""

# A tilt of 20 arcseconds costs 0.005 mGal. Beyond 200, a meter no longer corrects for it.
TILT_CHECK_ARCSEC, TILT_REDO_ARCSEC = 20.0, 200.0
# The deviation of a meter's samples is 0.01 to 0.03 mGal on quiet ground. Surf raises it all
# day, so the lower limit holds only for a reading that is also several times the day's usual.
SCATTER_MGAL, SCATTER_TIMES_USUAL, SCATTER_ALWAYS_MGAL = 0.05, 3.0, 0.3
# A quartz meter repeats within 0.01 mGal, and a dial is read to about as much.
CLOSURE_MGAL = 0.03
# More than this many closure limits is no poor reading, but a blunder or a knock.
BLUNDER_IN_CLOSURES = 3.0
# What is left of drift is some 0.01 mGal/h, and a tide that wasn't removed adds up to 0.06.
USUAL_DRIFT_MGAL_H, MOST_DRIFT_MGAL_H = 0.1, 0.15
# Half a metre of unknown height does as much.
SPIKE_MGAL = 0.1

# The error of a reading that states none, and the least of one that does: its last digit.
USUAL_ERROR_MGAL, LEAST_ERROR_MGAL = 0.007, 0.001
# Setting the meter up again moves all of a visit's readings alike, however many they are.
SETUP_ERROR_MGAL = 0.003
# Where rows have no times, they are taken to be this far apart.
UNTIMED_STEP_H = 0.1
# After such a pause, or so long a stay, drift shows, and the readings are another visit.
VISIT_PAUSE_H, LONGEST_VISIT_H = 0.5, 1.5
# A day ends with a night: a pause over local midnight, or a long one at any hour.
NIGHT_H, LONG_PAUSE_H = 4.0, 10.0

# Two blunders may agree, where the meter was not yet still. So many hardly do.
SECOND_POINT_READINGS = 3

# A hand-held receiver scatters by some metres, so places within the second length are one.
GNSS_SCATTER_M, SAME_PLACE_M = 5.0, 20.0
# Hills are of 1.8 to 3 g/cm3, and a round one needs half as much again as a ridge, or half as much.
DENSITY_ERROR_GCM3, TERRAIN_ERROR_SHARE = 0.4, 0.5
