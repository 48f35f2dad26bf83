"""`wfst-lm draft`: rounds of work on a folder of recordings."""
