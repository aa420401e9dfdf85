"""From time series to spectra, their lines and transfer functions."""
