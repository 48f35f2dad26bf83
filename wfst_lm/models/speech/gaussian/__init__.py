"""Gaussian units, of which a word is an exact string."""
