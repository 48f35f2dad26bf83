"""`wfst-lm spot`: search by example."""
