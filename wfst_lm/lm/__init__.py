"""Pitman-Yor restaurants, the nested word model and its variants."""
