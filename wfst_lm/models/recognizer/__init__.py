"""Recordings as the lattices of a recogniser that the user names."""
