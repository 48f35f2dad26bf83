"""ELAN files, TextGrids and ZeroSpeech classes, and the tiers that they hold."""
