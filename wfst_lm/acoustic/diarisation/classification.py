"""Each segment's kind and speaker, by linear discriminant analysis from the user's examples.

Whisper's language token adds examples of other languages, where the user has marked none.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from wfst_lm.acoustic.diarisation.tuning import TUNING
from wfst_lm.acoustic.frontends.base import Flags
from wfst_lm.lattice.record import Floats, Indices

KINDS = ("speech", "foreign", "noise")
_REST = "speech#rest"
Labels = np.ndarray
"""A string for each segment. An empty one says nothing."""


class Examples(NamedTuple):
    """Segments from any recordings, with what is known of each."""

    seconds: Floats
    voices: Floats
    languages: Floats
    speech: Floats
    kinds: Labels
    speakers: Labels

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        """A segment whose language was not identified gets a row of NaN."""
        width = max(part.languages.shape[1] for part in parts)
        blank = [x._replace(languages=np.full((len(x.kinds), width), np.nan)) for x in parts]
        parts = [
            x if x.languages.shape[1] == width else y for x, y in zip(parts, blank, strict=True)
        ]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, rows: Flags | Indices) -> "Examples":
        return Examples(*(column[rows] for column in self))


def kind_scores(segments: Examples, *, finds_foreign: bool) -> Floats:
    """The log likelihood of each of `KINDS` for each segment, against that of speech."""
    scores = np.tile([0, -np.inf, -np.inf], (len(segments.kinds), 1))
    is_telling, is_unknown = segments.seconds >= TUNING.telling, segments.kinds == ""
    # A class is a kind, and a speaker or a language within it. Most of the rest is the language.
    pairs = zip(segments.kinds, segments.speakers, strict=True)
    classes = np.array([f"{kind}:{speaker}" if kind else _REST for kind, speaker in pairs], object)
    is_example = np.isin(segments.kinds, ["noise", *["foreign"] * finds_foreign])
    sure = dict(sure_languages(segments)) if finds_foreign else {}
    found = {f"foreign#{language}": seeds for language, seeds in sure.items()}
    for name, seeds in (*_marked_clusters(segments, is_example, classes), *found.items()):
        classes[seeds & is_unknown] = name
        is_example |= seeds & is_unknown & is_telling
    if not is_example.any():
        return scores
    is_open = classes == _REST
    is_example |= is_telling & (is_unknown | (segments.kinds == "speech"))
    features = np.column_stack([segments.voices, _logits(segments.languages), segments.speech])
    for _ in range(TUNING.rounds):
        names, distances = _distances(features, classes, is_example)
        for name, language in zip(found, sure, strict=True):
            _keep_to_language(distances, names == name, segments.languages[:, language], is_telling)
        by_kind = (distances[:, np.char.startswith(names, kind)] for kind in KINDS)
        nearest = np.column_stack([each.min(axis=1, initial=np.inf) for each in by_kind])
        if np.isinf(nearest[0, 0]):  # Nothing is left that is in the language.
            break
        scores = (nearest[:, :1] - nearest) / 2
        likeliest = names[distances.argmin(axis=1)]
        classes[is_open] = np.where(np.char.startswith(likeliest, "speech"), _REST, likeliest)[
            is_open
        ]
    return scores


def _keep_to_language(distances: Floats, column: Flags, heard: Floats, is_telling: Flags) -> None:
    """A class whose few seeds attract many segments in no such language keeps only the sure ones.

    `heard` is each segment's log probability of the class's language.
    """
    shares = np.exp(np.nan_to_num(heard, nan=-np.inf))
    claimed = shares[column[distances.argmin(axis=1)] & is_telling]
    if claimed.sum() < TUNING.agreeing * len(claimed):
        distances[np.ix_(shares <= TUNING.sure, column)] = np.inf


def speaker_scores(segments: Examples) -> tuple[Labels, Floats]:
    """The user's speakers and then nobody, with the log likelihood of each for each segment."""
    is_example = (segments.kinds == "speech") & (segments.speakers != "")
    is_telling = is_example & (segments.seconds >= TUNING.telling)
    is_example &= is_telling | ~np.isin(segments.speakers, segments.speakers[is_telling])
    if not is_example.any():
        return np.array([""]), np.zeros((len(is_example), 1))
    names, distances = _distances(segments.voices, segments.speakers, is_example)
    nearest = distances.min(axis=1)
    nobody = np.full(len(nearest), -np.inf)
    if is_telling.sum() >= TUNING.enough_examples:
        # The means of a short segment vary more, whoever says it.
        strangeness = nearest.clip(1e-9) * np.minimum(segments.seconds / (2 * TUNING.telling), 1)
        limit = TUNING.stranger * np.percentile(strangeness[is_telling], 90)
        nobody = TUNING.strongest * np.tanh(2 * np.log(strangeness / limit))
    return np.append(names, ""), np.column_stack([(nearest[:, None] - distances) / 2, nobody])


def smoothed(scores: Floats, spans: Floats, known: Indices) -> Indices:
    """The Viterbi path through a recording's segments. A change costs less after a longer pause.

    `known` has the class of each segment that the user has labelled, and otherwise −1.
    """
    if not len(scores):
        return np.zeros(0, np.int64)
    weights = np.minimum(np.diff(spans) / (2 * TUNING.telling), 1)
    relative = scores - scores.max(axis=1, keepdims=True)
    emissions = np.where(np.isinf(relative), -np.inf, weights * relative.clip(-TUNING.strongest))
    emissions[known >= 0] = np.where(
        np.eye(scores.shape[1], dtype=bool)[known[known >= 0]], 0, -np.inf
    )
    least, most = TUNING.switch
    costs = least + (most - least) * np.exp((spans[:-1, 1] - spans[1:, 0]) / TUNING.switch_decay)
    totals, origins = emissions[0], []
    for cost, row in zip(costs, emissions[1:], strict=True):
        origins.append(
            np.where(totals >= totals.max() - cost, np.arange(len(row)), totals.argmax())
        )
        totals = np.maximum(totals, totals.max() - cost) + row
    path = [int(totals.argmax())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.array(path[::-1])


def _marked_clusters(
    segments: Examples, is_marked: Flags, classes: Labels
) -> Iterator[tuple[str, Flags]]:
    """The clusters of sounds that the user has marked more often than they have transcribed."""
    is_own = segments.kinds == "speech"
    if is_marked.any() and is_own.sum() >= TUNING.enough_examples:
        from sklearn.cluster import KMeans  # Slow to import, and most runs have no such marks.

        count = min(len(is_own) // TUNING.cluster_size + 2, TUNING.most_clusters)
        clusters = KMeans(count, n_init=3, random_state=0).fit_predict(
            _standardised(segments.voices)
        )
        for cluster in np.unique(clusters[is_marked]):
            own = clusters == cluster
            if (own & is_own).sum() < (own & is_marked).sum():
                yield classes[own & is_marked][0], own


def sure_languages(segments: Examples) -> Iterator[tuple[int, Flags]]:
    """Each other language's column, with the segments that are surely in it.

    Whisper is also sure of languages that the user's only resembles, and of loanwords. But then it
    is as sure of the user's own sentences, and seldom sure of the same voice again.
    """
    is_telling = segments.seconds >= TUNING.telling
    rows = np.flatnonzero(is_telling & ~np.isnan(segments.languages).any(axis=1))
    if not (len(rows) and segments.languages.size):
        return
    shares, kinds = np.exp(segments.languages[rows]), segments.kinds[rows]
    own, voices = shares[kinds == "speech"], _standardised(segments.voices)[rows]
    for language in np.flatnonzero((shares > TUNING.sure).sum(axis=0) >= TUNING.fewest_seeds):
        column, theirs = shares[:, language], own[:, language]
        has_own = len(theirs) >= TUNING.enough_examples
        is_usual = not has_own and np.median(column[kinds != "foreign"]) > TUNING.own_median
        if is_usual or np.sum(theirs > TUNING.sure) > TUNING.own_share * len(theirs):
            continue
        sure = np.flatnonzero(column > TUNING.sure)
        distances = scipy.spatial.distance.cdist(voices[sure], voices)
        near = distances.argsort(axis=1)[:, 1 : 1 + TUNING.neighbours]
        is_seed = column[near].sum(axis=1) > TUNING.agreeing * TUNING.neighbours
        is_seed &= is_seed.mean() > 0.5
        # Someone may speak both languages. But among many segments, a few are always mistaken,
        # and then Whisper is far more often half sure than very sure.
        is_very_sure = column[sure] > TUNING.very_sure
        is_bimodal = is_very_sure.sum() >= max(np.sum(column > 0.5) / 2, TUNING.fewest_lone_seeds)
        if has_own and theirs.max() < TUNING.sure and is_bimodal:
            is_seed |= is_very_sure
        if is_seed.sum() >= TUNING.fewest_seeds:
            yield int(language), np.isin(np.arange(len(is_telling)), rows[sure[is_seed]])


def _logits(languages: Floats) -> Floats:
    """Log probabilities less their mean. A segment that has none gets the mean of the others."""
    is_known = np.asarray(~np.isnan(languages).any(axis=1))
    if not (languages.size and is_known.any()):
        return languages[:, :0]
    logits = languages - languages.mean(axis=1, keepdims=True)
    return np.where(is_known[:, None], logits, logits[is_known].mean(axis=0))


def _distances(features: Floats, classes: Labels, is_example: Flags) -> tuple[Labels, Floats]:
    """The classes, and each row's squared Mahalanobis distance from the mean of each."""
    features = _standardised(features)
    names, index = np.unique(classes[is_example].astype(str), return_inverse=True)
    examples = features[is_example]
    means = np.array([examples[index == at].mean(axis=0) for at in range(len(names))])
    residuals, width = examples - means[index], features.shape[1]
    # The identity is the prior, with the weight of so many examples.
    prior = TUNING.shrinkage * width
    covariance = (residuals.T @ residuals + prior * np.eye(width)) / (len(examples) + prior)
    whitening = scipy.linalg.inv(scipy.linalg.cholesky(covariance))
    distances = scipy.spatial.distance.cdist(features @ whitening, means @ whitening, "sqeuclidean")
    # A mean of few examples is itself far from the true one, by this much on average.
    error = np.square(residuals @ whitening).sum(axis=1).mean() / np.bincount(index)
    return names, distances - error


def _standardised(features: Floats) -> Floats:
    return (features - features.mean(axis=0)) / features.std(axis=0).clip(1e-6)
