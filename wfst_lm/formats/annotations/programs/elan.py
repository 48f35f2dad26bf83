"""Reading ELAN's annotation files."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.tiers import Document, Tier
from wfst_lm.formats.files.access import StrPath, blame, utterance_id
from wfst_lm.formats.files.limits import LATEST_SECONDS
from wfst_lm.formats.files.markup import read_xml
from wfst_lm.lattice.words import Interval

EXCERPT = "wfst-lm excerpt"
"""A property of our files: if the recording is part of the linked sound, where it begins."""
_RECORDING = "wfst-lm recording"
"""Another: which of several linked files it is."""

_Placed = tuple[float, float, bool]
"""An annotation's begin and end, and whether the user has aligned both."""


def read_elan(path: StrPath, recordings: Collection[str] = ()) -> Document:
    """All tiers, dependent ones too, with the media's offset added to their times."""
    root = parse_elan(path, recordings)
    names = (name for media in media_of(root) for name in _names(media))
    with blame(path):
        return Document(tiers_of(root), tuple(dict.fromkeys(names)))


def parse_elan(path: StrPath, recordings: Collection[str] = ()) -> Element:
    """Each linked file has its own offset. One that `recordings` names becomes the one to go by."""
    root = read_xml(path, "ELAN")
    if root.tag != "ANNOTATION_DOCUMENT":
        raise InputError("this is not an ELAN file", path)
    ids, own = {utterance_id(Path(name)) for name in recordings}, utterance_id(Path(path))
    given = [name for x in media_of(root) for name in _names(x) if utterance_id(Path(name)) in ids]
    if given:
        go_by(root, min(given, key=lambda x: (utterance_id(Path(x)) != own, x not in recordings)))
    return root


def go_by(root: Element, name: str) -> None:
    for header in root.findall("HEADER")[:1]:
        header[:] = [part for part in header if part.get("NAME") != _RECORDING]
        if len(header.findall("MEDIA_DESCRIPTOR")) > 1:
            SubElement(header, "PROPERTY", NAME=_RECORDING).text = name


def media_of(root: Element) -> list[Element]:
    """The linked media: first the one to go by, and otherwise sound before video."""
    chosen = root.findtext(f"HEADER/PROPERTY[@NAME='{_RECORDING}']")
    media = root.iterfind("HEADER/MEDIA_DESCRIPTOR")
    return sorted(media, key=lambda each: (chosen not in _names(each), not is_sound(each)))


def is_sound(media: Element) -> bool:
    return media.get("MIME_TYPE", "").startswith("audio")


def _names(media: Element) -> list[str]:
    """ELAN leaves a percent sign as it is, and other programs use it to encode."""
    urls = (media.get(each, "") for each in ("MEDIA_URL", "RELATIVE_MEDIA_URL", "EXTRACTED_FROM"))
    names = (re.split(r"[/\\]", form)[-1] for url in urls for form in (url, unquote(url)))
    return [unicodedata.normalize("NFC", name) for name in names if name]


def origin_of(root: Element) -> int:
    """The millisecond of the recording at which ELAN's clock starts."""
    media = media_of(root)
    start = _milliseconds(root.findtext(f"HEADER/PROPERTY[@NAME='{EXCERPT}']") or "0")
    return _milliseconds(media[0].get("TIME_ORIGIN") or "0") - start if media else 0


def tiers_of(root: Element) -> tuple[Tier, ...]:
    places = _place_aligned(root)
    _place_referring(root, places)
    return tuple(_tier(element, places) for element in root.iterfind("TIER"))


def _tier(element: Element, places: dict[Element, _Placed]) -> Tier:
    rows = []
    for annotation in element.iterfind("ANNOTATION/*"):
        if annotation not in places:
            raise InputError(f"annotation {_id(annotation)} refers to none that has a time")
        begin, end, timed = places[annotation]
        rows.append((Interval(begin, end, annotation.findtext("ANNOTATION_VALUE", "")), timed))
    return Tier(
        element.get("TIER_ID", ""),
        tuple(sorted((interval for interval, _ in rows), key=lambda interval: interval[:2])),
        speaker=element.get("PARTICIPANT", ""),
        kind=element.get("LINGUISTIC_TYPE_REF", ""),
        parent=element.get("PARENT_REF", ""),
        untimed=frozenset(interval for interval, timed in rows if not timed),
    )


def _place_aligned(root: Element) -> dict[Element, _Placed]:
    slots = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    origin = origin_of(root)
    given = {name: _milliseconds(value) + origin for name, value in slots.items() if value}
    times: dict[str | None, float] = dict(given)
    for tier in root.iterfind("TIER"):
        _share_out(dict(map(_slots, tier.iter("ALIGNABLE_ANNOTATION"))), times)
    # A slot that no chain of annotations reaches lies between its neighbours in the file.
    known = [(place, times[name]) for place, name in enumerate(slots) if name in times]
    order, values = np.transpose(known or [(0, 0.0)])
    guesses = np.interp(np.arange(len(slots)), order, values)
    times = dict(zip(slots, guesses.tolist(), strict=True)) | times
    places = {}
    for annotation in root.iter("ALIGNABLE_ANNOTATION"):
        first, last = _slots(annotation)
        if first not in times or last not in times:
            raise InputError(f"annotation {_id(annotation)} uses a time slot that does not exist")
        begin, end = sorted(max(times[slot], 0) / 1000 for slot in (first, last))
        places[annotation] = begin, end, first in given and last in given
    return places


def _share_out(following: dict[str | None, str | None], times: dict[str | None, float]) -> None:
    """Space unaligned slots evenly between the aligned ones at the ends of their chain."""
    for start in [slot for slot in following if slot in times]:
        chain = [start, following.pop(start)]
        while chain[-1] not in times and chain[-1] in following:
            chain.append(following.pop(chain[-1]))
        if len(chain) > 2 and chain[-1] in times:
            spaced = np.linspace(times[start], times[chain[-1]], len(chain))
            times.update(zip(chain, spaced.tolist(), strict=True))


def _place_referring(root: Element, places: dict[Element, _Placed]) -> None:
    """Annotations that refer to one parent share its time equally, as ELAN shows them."""
    subdividing = {
        kind.get("LINGUISTIC_TYPE_ID")
        for kind in root.iterfind("LINGUISTIC_TYPE[@CONSTRAINTS='Symbolic_Subdivision']")
    }
    children: dict[str | None, dict[Element, list[Element]]] = defaultdict(dict)
    for tier in root.iterfind("TIER"):
        for child in tier.iter("REF_ANNOTATION"):
            children[child.get("ANNOTATION_REF")].setdefault(tier, []).append(child)
    parents = list(places)
    while parents:
        begin, end, timed = places[parent := parents.pop()]
        for tier, siblings in children.pop(_id(parent), {}).items():
            whole = len(siblings) == 1 and tier.get("LINGUISTIC_TYPE_REF") not in subdividing
            edges = np.linspace(begin, end, len(siblings) + 1).tolist()
            for index, child in enumerate(_in_order(siblings)):
                places[child] = edges[index], edges[index + 1], timed and whole
            parents += siblings


def _in_order(siblings: list[Element]) -> Iterator[Element]:
    after = {child.get("PREVIOUS_ANNOTATION"): child for child in siblings}
    waiting = dict.fromkeys(siblings)
    child = after.get(None)
    while child is not None and child in waiting:
        del waiting[child]
        yield child
        child = after.get(_id(child))
    yield from waiting


def _id(annotation: Element) -> str:
    return annotation.get("ANNOTATION_ID", "")


def _slots(annotation: Element) -> tuple[str | None, str | None]:
    return annotation.get("TIME_SLOT_REF1"), annotation.get("TIME_SLOT_REF2")


def _milliseconds(value: str) -> int:
    try:
        if abs(number := float(value)) < 1000 * LATEST_SECONDS:
            return round(number)
    except ValueError:
        pass
    raise InputError(f"{value[:40]} is not a time in milliseconds")
