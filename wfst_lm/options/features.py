"""How recordings become feature vectors."""

from dataclasses import dataclass

from wfst_lm.options.declaration import Options, option


@dataclass(frozen=True, kw_only=True)
class FeatureOptions(Options):
    feature_dimensions: int = option(
        39, "Reduce feature matrices that are wider than this to it, by principal components."
    )
    raw_features: bool = option(
        False, "Use the MFCCs or matrices as they are: no normalisation, deltas or reduction."
    )
