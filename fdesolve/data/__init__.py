"""Measured data: files as instruments and people save them, and signals made from samples."""
