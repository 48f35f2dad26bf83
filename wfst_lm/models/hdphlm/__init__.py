"""The two double articulation analysers of Taniguchi, Nagasaka and Nakashima (2016)."""
