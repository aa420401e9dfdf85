"""Factors between SI and the units of people and meters. scipy has some, but loads slowly."""

MV_PER_V = MA_PER_A = HZ_PER_KHZ = M_PER_KM = KGM3_PER_GCM3 = 1e3
UV_PER_V = 1e6
MGAL_PER_MS2 = 1e5
MICROHENRY_H, NANOTESLA_T, CUBIC_CENTIMETRE_M3 = 1e-6, 1e-9, 1e-6
MINUTE_S, HOUR_S, DAY_S = 60.0, 3600.0, 86400.0
