"""Speech as a source of lattices: joint learning of units and words."""
