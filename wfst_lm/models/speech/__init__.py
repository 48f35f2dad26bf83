"""Recordings as lattices: one family, and the acoustic models that plug into it."""
