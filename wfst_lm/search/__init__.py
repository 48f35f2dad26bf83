"""The fused composition X ∘ L ∘ GH, and the combining of samples."""
