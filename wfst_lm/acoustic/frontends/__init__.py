"""Front ends: feature extraction, pretrained encoders and finding pauses."""
