"""The thresholds of self-potential, in millivolts unless they are shares."""

# Settled non-polarising electrodes hold to under a millivolt while they are read. Large
# anomalies come with dry rock and more noise, hence the shares.
UNSETTLED_MV, UNSETTLED_SHARE = 2.0, 0.01
WANDERING_MV, WANDERING_SHARE = 10.0, 0.05
# A good pair differs by 2 to 5 mV, and drifts by a few in a day.
PAIR_MV, DRIFT_MV = 10.0, 5.0
# Soil, roots and moisture change the potential by 5 to 10 mV from one hole to the next.
SPIKE_MV, REPEAT_MV = 20.0, 10.0
# A loop's error grows as the root of its legs, and is never held to less than a repeat's.
CLOSURE_MV_PER_ROOT_LEG = 3.0
# The largest natural anomalies, over graphite and on volcanoes, are a few volts.
NATURAL_MV = 5000.0
# Less than a nanovolt is rounding.
NOTHING_MV = 1e-6
