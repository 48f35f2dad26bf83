"""Recordings, feature matrices and their speakers."""
