"""Blocked Gibbs sampling of words from lattices: Neubig et al. (2012), figure 3 and section 4.3.

`chain.py` is the loop, and `protocols.py` is what it asks of a word model and of a source of
lattices. `scheduler.py` runs several chains, and `voting.py` combines their samples.
"""
