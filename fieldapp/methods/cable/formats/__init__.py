"""The tables of long-cable profiling."""
