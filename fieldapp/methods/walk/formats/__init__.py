"""What the files of the profiling methods share."""
