"""Sampling and Viterbi search through X ∘ L ∘ GH: Neubig et al. (2012), section 4.

`fused.py` composes lazily in compiled code, by way of `forward.py` and `backward.py`.
`reference.py` samples the same distribution with OpenFst. `given/` decodes with a user's own
language model.
"""
