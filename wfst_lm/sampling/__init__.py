"""The one Gibbs loop, its chains and their vote."""
