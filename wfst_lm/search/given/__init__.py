"""Language models that are given and not learned: back-off n-grams, or an L and a G."""
