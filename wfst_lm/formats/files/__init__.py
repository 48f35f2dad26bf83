"""Files whatever their format: reading, decoding, limits, and writing without loss."""
