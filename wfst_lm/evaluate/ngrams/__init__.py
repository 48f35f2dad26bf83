"""Fixed back-off n-gram models, as baselines: estimating them, and rescoring with them."""
