"""What `wfst-lm latticelm` needs to stand in for that program."""
