"""A, L and GH as OpenFst transducers. Only this package imports pywrapfst."""
