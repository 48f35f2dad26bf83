"""The nested Pitman-Yor model in the Gibbs loop."""
