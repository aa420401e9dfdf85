"""From a time series to a reading for each spectral line."""
