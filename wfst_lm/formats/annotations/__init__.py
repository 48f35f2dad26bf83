"""Labels with times."""
