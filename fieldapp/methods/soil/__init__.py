"""The magnetic susceptibility of soils, by horizon."""
