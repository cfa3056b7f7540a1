"""Derivatives of a formula in t, of whole and of fractional order."""
