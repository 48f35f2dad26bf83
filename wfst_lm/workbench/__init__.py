"""The local server of `wfst-lm open`."""
