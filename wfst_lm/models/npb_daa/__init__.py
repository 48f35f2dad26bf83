"""The two analysers of the NPB-DAA paper: the HDP-HLM, and the conventional one."""
