"""A small CTC network that reads letters and word boundaries from an encoder's frames."""
