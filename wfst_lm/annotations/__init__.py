"""The record of what the user has annotated, and its rounds of corrections."""
