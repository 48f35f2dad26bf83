"""Bringing what earlier releases saved up to the present format, in memory."""

from typing import Any

import regex

from wfst_lm.formats.files.arrays import Arrays, json_array

FORMAT = 2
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
    return content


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


def migrate_source(state: Arrays) -> Arrays:
    """A sample's source. Format 1 did not name the type of its acoustic model."""
    if not state or "type" in state:
        return state
    return {**state, "type": json_array("hsmm" if "model.log_durations" in state else "dhdphmm")}
