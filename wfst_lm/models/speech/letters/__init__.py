"""The letters model: a small CTC network on an encoder's frames makes lattices of letters."""
