"""Bringing what earlier releases saved up to the present format, in memory."""

from typing import Any

from wfst_lm.formats.files.arrays import Arrays, json_array

FORMAT = 2


def migrate_description(content: dict[str, Any]) -> dict[str, Any]:
    """The content of `run.json`. Options that it lacks are filled in from their declarations."""
    if content["format"] == 1:
        settings = dict(content["settings"])
        settings["max_word_length"] = settings["max_word_length"] or None
        estimates = {
            name: settings.pop(name) for name in ("decoding_factor", "decoding_extra_beam")
        }
        family = settings["word_model"]
        if family == "nested" and content["kind"] in ("audio", "features"):
            family = "speech"
        added = {"family": family, "estimates": estimates, "reading": {}, "numbering": []}
        content = added | content | {"format": 2, "settings": settings}
    return content


def migrate_source(state: Arrays) -> Arrays:
    """A sample's source. Format 1 did not name the type of its acoustic model."""
    if not state or "type" in state:
        return state
    return {**state, "type": json_array("hsmm" if "model.log_durations" in state else "dhdphmm")}
