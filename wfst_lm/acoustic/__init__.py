"""Features, emissions, durations, unit models and lattice generation."""
