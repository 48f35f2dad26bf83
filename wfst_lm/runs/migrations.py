"""Bringing what earlier releases saved up to the present format, in memory."""

import dataclasses
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import regex

from wfst_lm.annotations.record import Annotations
from wfst_lm.annotations.rounds.identity import fragment_of
from wfst_lm.formats.files.arrays import json_array, typed
from wfst_lm.formats.sound.audio import excerpt_of
from wfst_lm.sampling.records import Snapshot

FORMAT = 3
_FIRST_TEXT_READING = {"plain_graphemes": True, "ids": "none"}
_FIRST_WEIGHTS = {
    "text": (1.0, 0.0, 8.0),
    "lattices": (0.8 * 0.16, 0.8, 9.0),
    "ctc": (1.0, 0.0, 9.0),
}


def migrate_description(content: dict[str, Any]) -> dict[str, Any]:
    """The content of `run.json`. Options that it lacks are filled in from their declarations."""
    if content["format"] == 1:
        settings = dict(content["settings"])
        settings["max_word_length"] = settings["max_word_length"] or None
        estimates = _first_decoding_weights(content["kind"], settings)
        family = settings["word_model"]
        if family == "nested" and content["kind"] in ("audio", "features"):
            family = "speech"
        reading = _FIRST_TEXT_READING if content["kind"] == "text" else {}
        added = {"family": family, "estimates": estimates, "reading": reading, "numbering": []}
        content = added | content | {"format": 2, "settings": settings}
    if content["format"] == 2:
        is_text = content["kind"] == "text" and not content["settings"]["transducer"]
        renamed = {"nested": "text" if is_text else "lattices", "speech": "spellings"}
        content = content | {
            "format": 3,
            "caveat": "",
            "source": renamed.get(content["family"], content["family"]),
        }
    return {"speakers": {}} | content | {"contents": contents_in(content)}


def contents_in(content: dict[str, Any]) -> dict[str, str]:
    """Releases saved only the checksums of the input files, by the paths that the user typed."""
    if "contents" in content:
        return dict(content["contents"])
    sums = {
        tuple(part for part in PurePath(path).parts if part != ".."): digest
        for path, digest in content.get("inputs", {}).items()
    }
    contents = {}
    for name, path in (content.get("recordings") or {}).items():
        parts = excerpt_of(path)[0].parts
        if ends := [parts[at:] for at in range(len(parts)) if parts[at:] in sums]:
            contents[name] = sums[ends[0]] + fragment_of(path)
    return contents


def migrate_annotations(annotations: Annotations, contents: Mapping[str, str]) -> Annotations:
    """Releases knew the recordings only by their ids."""
    recordings = {
        name: dataclasses.replace(held, content=held.content or contents.get(name, ""))
        for name, held in annotations.recordings.items()
    }
    return dataclasses.replace(annotations, recordings=recordings)


def _first_decoding_weights(kind: str, settings: dict[str, Any]) -> dict[str, float]:
    """Format 1 decoded its own kind by the run's weights, and other kinds by fixed ones."""
    factor, extra_beam = settings["decoding_factor"], settings["decoding_extra_beam"]
    scale, bonus = factor * settings["acoustic_scale"], factor * settings["insertion_bonus"]
    weights = _FIRST_WEIGHTS | {
        kind: (scale, bonus, min(float(settings["beam"]) + extra_beam, 1e6))
    }
    return {
        f"{each}.{name}": value
        for each, values in weights.items()
        for name, value in zip(("scale", "bonus", "beam"), values, strict=True)
    }


def migrate_reading(reading: dict[str, Any], symbols: tuple[str, ...]) -> dict[str, Any]:
    """Format 1 did not say how its text was split, but symbols longer than a character tell."""
    spaced = reading == _FIRST_TEXT_READING and not all(regex.fullmatch(r"\X", s) for s in symbols)
    return reading | {"split": "spaces"} if spaced else reading


def migrate_sample(sample: Snapshot, source: str) -> Snapshot:
    """Before format 3, only `run.json` said what a sample's states were the states of."""
    if "type" in sample.words:
        return sample
    state = dict(sample.source)
    if "log_entry" in state:
        state["model.type"] = json_array("hsmm" if "model.log_durations" in state else "dhdphmm")
    if state:
        state["transform.type"] = json_array("encoder" if source == "templates" else "features")
    words = typed("hdp-hlm" if source == "hdp-hlm" else "nested", sample.words)
    return dataclasses.replace(sample, words=words, source=typed(source, state))
