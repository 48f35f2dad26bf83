"""Learn a language's words from phone lattices, unsegmented text or raw audio."""

from wfst_lm.version import __version__

__all__ = ["__version__"]
