"""Who speaks when, and in which language: the regions of a field recording."""
