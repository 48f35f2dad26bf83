"""One module a verb, shared by the command line and Python."""
