"""How recordings become feature vectors. Light, so that `--help` can import it."""

from dataclasses import dataclass

from wfst_lm.options.declaration import option


@dataclass(frozen=True, kw_only=True)
class FeatureOptions:
    feature_dimensions: int = option(
        39, "Reduce feature matrices that are wider than this to it, by principal components."
    )
    raw_features: bool = option(
        False, "Use the MFCCs or matrices as they are: no normalisation, deltas or reduction."
    )
