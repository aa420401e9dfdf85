"""The walk along a line, which every profiling method shares."""
