"""The Gibbs loop, its chains, and saved runs."""
