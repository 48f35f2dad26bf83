"""The nested Pitman-Yor language model (NPYLM) of Mochihashi et al. (2009), and its variants.

Start with `nested.py`, the model as Python sees it. `restaurants.py` has the hierarchical Chinese
restaurant process, `predictive.py` the probabilities, and `counting.py` the updates. All of them
work on the n-gram store in `forest.py`.
"""
