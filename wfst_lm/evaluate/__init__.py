"""Baselines and the rescoring comparison."""
