"""Convergence tables and accurate solutions for fractional differential equations."""

__version__ = "0.1.0"
