"""Applying a run to new input."""
