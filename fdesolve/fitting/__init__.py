"""Orders and parameters from measured data, by least squares; see docs/fitting.md."""
