"""A, L and GH as weighted finite-state transducers: Neubig et al. (2012), sections 2.4 and 4.1.

Only this package imports pywrapfst.
"""
