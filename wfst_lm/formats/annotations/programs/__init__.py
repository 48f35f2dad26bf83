"""The files of ELAN and Praat, as those programs write them."""
