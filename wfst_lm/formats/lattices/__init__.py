"""Lattice formats, and CTC posteriors."""
