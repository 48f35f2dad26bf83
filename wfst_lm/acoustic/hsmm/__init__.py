"""The Gaussian hidden semi-Markov model of units."""
