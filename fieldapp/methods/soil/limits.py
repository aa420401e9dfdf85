"""Every threshold of soil susceptibility, with its reason. A step is the meter's last digit."""

# Two air readings of a steady meter differ by this many steps, from rounding and noise alone.
NOISE_STEPS = 2.5
# The change of the air around a sample, as a share of the sample. The correction may be wrong by
# half of it, so the first is the customary standard for repeats, and the second spoils a reading.
DRIFT, SPOILING_DRIFT = 0.05, 0.2
# Less than this is not worth a redo even on the weakest sample.
SPOILING_STEPS = 10
# A zeroed meter wanders by a few 1e-5 SI. An air reading beyond this has something near the sensor.
FARTHEST_AIR_SI = 20e-5
# The customary standard for repeats, as a share.
REPEAT = 0.05
# Water, quartz and calcite, the diamagnetic parts of a soil, are all above -2e-5 SI.
LOWEST_SI = -3e-5
# Superparamagnetic grains alone lose about 15 % over a decade of frequency, and nothing gains.
MOST_DEPENDENCE_PCT = 16.0
# Loose peat and solid ore. Outside them the mass or the volume is in the wrong unit.
LIGHTEST_KGM3, HEAVIEST_KGM3 = 50.0, 5500.0
