"""Filling in the settings that the user left unset."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from wfst_lm.options.learning import Settings

_BATCHES_A_SWEEP = 16
_LARGEST_BATCH = 1024
_LENGTH_LIMIT = 16


def with_defaults(given: Settings, defaults: Mapping[str, Any], utterances: int) -> Settings:
    """Fill in the settings. Burn-in and annealing follow the user's sweeps in proportion."""
    sweeps = given.sweeps or defaults["sweeps"]
    batch_size = max(utterances // _BATCHES_A_SWEEP, defaults.get("batch_size", 1))
    needs_limit = given.classes > 1 or given.length_model != "none"
    values = {
        **defaults,
        "burn_in": defaults["burn_in"] * sweeps // defaults["sweeps"],
        "anneal": defaults.get("anneal", 0) * sweeps // defaults["sweeps"],
        "unigram_sweeps": defaults.get("unigram_sweeps", 0)
        * min(sweeps, defaults["sweeps"])
        // defaults["sweeps"],
        "batch_size": min(batch_size, _LARGEST_BATCH),
        "order": min(defaults["order"], 2) if given.classes > 1 else defaults["order"],
        "max_word_length": _LENGTH_LIMIT if needs_limit else None,
    }
    settings = given.filled(
        values | ({"batch_size": 1, "beam": math.inf} if given.metropolis else {})
    )
    burn_in = min(settings.burn_in, sweeps - 1)
    return dataclasses.replace(settings, burn_in=burn_in, anneal=min(settings.anneal, burn_in))
