"""A run and its folder. Only this package knows a format version."""
