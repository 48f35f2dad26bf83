"""Unsegmented text, transcripts and word lists."""
