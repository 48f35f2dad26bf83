"""The experiments of Harati and Picone's DHDPHMM paper. Run `python -m tools.dhdphmm --help`."""
