"""The records that every layer shares (lattices, paths, corpora, words) and their algorithms."""
