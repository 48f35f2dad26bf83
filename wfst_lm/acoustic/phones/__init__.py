"""Supervised phone models: training, classification and recognition."""
