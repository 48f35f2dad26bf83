"""What a file of ours remembers of how we wrote it. Praat keeps only tiers, so this is one."""

import base64
import hashlib
import json
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from wfst_lm.annotations.corrections import MEMORY
from wfst_lm.annotations.record import Annotation, Seen, Utterance
from wfst_lm.annotations.saved import (
    annotation_from,
    plain,
    refusing_damage,
    seen_from,
    utterances_from,
)
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.tiers import Tier
from wfst_lm.formats.files.limits import FREE_EXPANSION_BYTES, MAX_EXPANSION
from wfst_lm.lattice.words import Interval

_VERSION = 2
_LABEL_LENGTH = 1000
_DAMAGED = f"the tier {MEMORY} was changed; copy it from the file as it was written, or delete it"


class Memory(NamedTuple):
    held: Annotation
    written: Seen
    respellings: int
    spelled: frozenset[str]
    """The labels in our words tier that are spellings."""
    units: str
    """A digest of our units tier."""
    sentences: Sequence[Utterance]
    """What our tier of sentences showed."""
    is_on_one_tier: bool = False
    """Whether the speakers shared that tier, as they did in the first version."""


def digest_of(rows: Sequence[Interval]) -> str:
    """The offset keeps times away from the halves at which rounding could go either way."""
    times = [round(1000 * time + 0.123456) for row in rows for time in row[:2]]
    return hashlib.sha256(repr((times, [row.label for row in rows])).encode()).hexdigest()[:16]


def memory_tier(memory: Memory, end: float) -> list[Interval]:
    """Short labels, the last at `end` or later, since editors are slow to draw a long one."""
    held, written, respellings, spelled, units, sentences, _ = memory
    data = [_VERSION, plain(held), plain(written), respellings, sorted(spelled), units, sentences]
    text = base64.b64encode(zlib.compress(json.dumps(data).encode())).decode()
    labels = [text[at : at + _LABEL_LENGTH] for at in range(0, len(text), _LABEL_LENGTH)]
    first = max(round(100 * end) - len(labels), 0)
    return [Interval(at / 100, (at + 1) / 100, label) for at, label in enumerate(labels, first)]


def read_memory(tier: Tier) -> Memory:
    text = "".join(row.label for row in tier.labelled)
    limit = max(FREE_EXPANSION_BYTES, MAX_EXPANSION * len(text))
    with refusing_damage(_DAMAGED):
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(text), limit)
        except zlib.error:
            raise InputError(_DAMAGED) from None
        version, *parts = json.loads(data)
        if version not in range(1, _VERSION + 1):
            raise InputError("this file was written by a later wfst-lm; upgrade it")
        held, written, respellings, spelled, units, *sentences = parts
        stamped = seen_from(written)._replace(stamp=hashlib.sha256(data).hexdigest()[:16])
        shown = frozenset(spelled), units, utterances_from(sentences[0] if sentences else [])
        return Memory(annotation_from(held), stamped, int(respellings), *shown, version == 1)
