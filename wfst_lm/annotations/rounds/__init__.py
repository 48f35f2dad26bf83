"""Keeping the record true from one round of work to the next."""
