"""A result's words as a dictionary."""
