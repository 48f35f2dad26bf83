"""The conventional double articulation analyser."""
