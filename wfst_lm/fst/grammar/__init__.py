"""The nested model as the transducer GH, and as tables of n-grams."""
