"""Writing ELAN files: our tiers in a new document, or in a copy of the user's."""

import heapq
import mimetypes
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, indent

from wfst_lm.formats.annotations.programs.elan import (
    EXCERPT,
    go_by,
    is_sound,
    media_of,
    origin_of,
    parse_elan,
    tiers_of,
)
from wfst_lm.formats.annotations.tiers import Tiers, without_overlaps
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.markup import write_xml
from wfst_lm.formats.sound.audio import excerpt_of, file_names
from wfst_lm.lattice.words import Interval

_OUR_TYPE = "wfst-lm"
_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"
_STEREOTYPES = ("Time_Subdivision", "Symbolic_Subdivision", "Symbolic_Association", "Included_In")
_SECTIONS = ("LICENSE", "HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE")
"""The order that ELAN's schema asks for. All other sections follow these."""


def write_elan(
    path: StrPath,
    tiers: Tiers,
    audio: Path | None,
    home: Path,
    source: Path | None = None,
    outdated: Collection[str] = (),
    participants: Mapping[str, str] | None = None,
) -> None:
    """Write independent, time-aligned tiers, linked to their recording if there is one.

    Links are relative to `home`, the folder in which the file will be kept. Everything in the
    ELAN file `source` is kept, except for the `outdated` tiers, which we wrote earlier.
    `participants` gives the speakers of some tiers, by the tiers' names.
    """
    root = _new_document() if source is None else parse_elan(source, file_names([audio]))
    for section in ("HEADER", "TIME_ORDER"):
        if root.find(section) is None:
            SubElement(root, section)
    _add_tiers(root, {**_remove_tiers(root, outdated), **tiers}, participants or {})
    if source is not None:
        _move_links(root, source.parent, home)
    if audio is not None:
        file, start, _ = excerpt_of(audio)
        _link(root, file, start, home)
    root[:] = sorted(root, key=lambda part: (*_SECTIONS, part.tag).index(part.tag))
    indent(root, "    ")
    write_xml(path, root)


def _new_document() -> Element:
    date = "1970-01-01T00:00:00Z"  # The same result gives the same bytes.
    root = Element("ANNOTATION_DOCUMENT", AUTHOR="wfst-lm", DATE=date, FORMAT="3.0", VERSION="3.0")
    root.set(_SCHEMA, "http://www.mpi.nl/tools/elan/EAFv3.0.xsd")
    SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    for stereotype in _STEREOTYPES:
        SubElement(root, "CONSTRAINT", DESCRIPTION="", STEREOTYPE=stereotype)
    return root


def _remove_tiers(root: Element, outdated: Collection[str]) -> Tiers:
    """Return the tiers that the user has hung on the removed ones, which now must stand alone."""
    if not outdated:
        return {}
    tiers, leaving = tiers_of(root), set(outdated)
    while more := {tier.name for tier in tiers if tier.parent in leaving} - leaving:
        leaving |= more
    root[:] = [part for part in root if part.get("TIER_ID") not in leaving]
    used = {value for each in root.iter("ALIGNABLE_ANNOTATION") for value in each.attrib.values()}
    for order in root.iterfind("TIME_ORDER"):
        order[:] = [slot for slot in order if slot.get("TIME_SLOT_ID") in used]
    return {tier.name: tier.intervals for tier in tiers if tier.name in leaving - set(outdated)}


def _add_tiers(root: Element, tiers: Tiers, participants: Mapping[str, str]) -> None:
    origin = origin_of(root)
    annotation_numbers, slot_numbers = _unused(root, "ANNOTATION_ID"), _unused(root, "TIME_SLOT_ID")
    slots = []
    for name, intervals in tiers.items():
        tier = SubElement(root, "TIER", LINGUISTIC_TYPE_REF=_OUR_TYPE, TIER_ID=name)
        if name in participants:
            tier.set("PARTICIPANT", participants[name])
        for begin, end, label in _on_elan_clock(intervals, origin):
            annotation = SubElement(SubElement(tier, "ANNOTATION"), "ALIGNABLE_ANNOTATION")
            annotation.set("ANNOTATION_ID", f"a{next(annotation_numbers)}")
            for side, time in (("TIME_SLOT_REF1", begin), ("TIME_SLOT_REF2", end)):
                annotation.set(side, slot := f"ts{next(slot_numbers)}")
                value = str(round(1000 * time))
                slots.append(Element("TIME_SLOT", TIME_SLOT_ID=slot, TIME_VALUE=value))
            SubElement(annotation, "ANNOTATION_VALUE").text = label
    order = next(root.iterfind("TIME_ORDER"))
    # Merging leaves the user's slots in their order, which is all that places an unaligned one.
    order[:] = list(heapq.merge(order, sorted(slots, key=_slot_time), key=_slot_time))
    if root.find(f"LINGUISTIC_TYPE[@LINGUISTIC_TYPE_ID='{_OUR_TYPE}']") is None:
        kind = SubElement(root, "LINGUISTIC_TYPE", LINGUISTIC_TYPE_ID=_OUR_TYPE)
        kind.attrib |= {"TIME_ALIGNABLE": "true", "GRAPHIC_REFERENCES": "false"}
    # ELAN numbers the user's next annotation from here.
    for last in root.iterfind("HEADER/PROPERTY[@NAME='lastUsedAnnotationId']"):
        last.text = str(next(annotation_numbers))


def _on_elan_clock(intervals: Sequence[Interval], origin: int) -> list[Interval]:
    shift = origin / 1000
    moved = (Interval(begin - shift, end - shift, label) for begin, end, label in intervals)
    return without_overlaps((row for row in moved if row.end > 0), digits=3)


def _unused(root: Element, attribute: str) -> Iterator[int]:
    taken = (re.search(r"\d{1,18}$", element.get(attribute, "")) for element in root.iter())
    return count(1 + max((int(number[0]) for number in taken if number), default=0))


def _slot_time(slot: Element) -> float:
    return float(slot.get("TIME_VALUE") or 0)


def _move_links(root: Element, old_home: Path, home: Path) -> None:
    """Keep relative links, to a video for example, pointing where they did."""
    for link in root.iterfind("HEADER/*"):
        for attribute in {"RELATIVE_MEDIA_URL", "RELATIVE_LINK_URL"} & link.attrib.keys():
            target = re.sub("^file:/*", "", link.attrib[attribute])
            link.set(attribute, _relative(old_home / target, home))


def _link(root: Element, audio: Path, start: float, home: Path) -> None:
    """Point the link to the sound at `audio`, wherever it was and whatever it was called.

    The recording is the part of that file from `start` on.
    """
    origin = origin_of(root) + round(1000 * start)
    linked = media_of(root)
    if linked and (is_sound(linked[0]) or linked[0].get("MEDIA_URL", "").endswith(audio.suffix)):
        media = linked[0]
    else:
        media = Element("MEDIA_DESCRIPTOR")
        next(root.iterfind("HEADER")).insert(0, media)
    header = next(root.iterfind("HEADER"))
    header[:] = [part for part in header if part.get("NAME") != EXCERPT]
    if origin or "TIME_ORIGIN" in media.attrib:
        media.set("TIME_ORIGIN", str(origin))
    if start:
        SubElement(header, "PROPERTY", NAME=EXCERPT).text = str(round(1000 * start))
    is_wave = audio.suffix.lower() == ".wav"
    media.attrib |= {
        "MEDIA_URL": unquote(audio.resolve().as_uri()),  # ELAN takes a percent sign as it stands.
        "MIME_TYPE": "audio/x-wav" if is_wave else mimetypes.guess_type(audio)[0] or "audio/*",
        "RELATIVE_MEDIA_URL": _relative(audio, home),
    }
    go_by(root, audio.name)


def _relative(target: Path, home: Path) -> str:
    try:
        relative = Path(os.path.relpath(target.resolve(), home.resolve())).as_posix()
    except ValueError:  # On another drive.
        relative = target.name
    return relative if relative.startswith("../") else f"./{relative}"
