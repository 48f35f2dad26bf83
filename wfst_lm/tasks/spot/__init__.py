"""`wfst-lm spot`: search by example, and for typed words."""
