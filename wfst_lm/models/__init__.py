"""The word models and the sources of lattices that plug into the Gibbs loop."""
