"""Error rates and F measures against a reference."""
