"""Moved to `wfst_lm.formats.writing`."""

from wfst_lm.formats.writing import SYMBOLS_FILE, write_lattices

__all__ = ["SYMBOLS_FILE", "write_lattices"]
