"""What plugs into the Gibbs loop."""
