"""From a recording to its frames and its pauses."""
