"""One module a file format, and detection."""
