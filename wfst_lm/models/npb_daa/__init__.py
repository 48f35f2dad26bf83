"""The analysers of Taniguchi et al. (2016): NPB-DAA's HDP-HLM, and the conventional one."""
