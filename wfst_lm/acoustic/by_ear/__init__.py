"""Whisper's decoder spells a language that it does not know, as if it were one that it does."""
