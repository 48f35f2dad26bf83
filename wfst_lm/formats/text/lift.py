"""LIFT 0.13, the form of dictionary that FieldWorks and WeSay import."""

import uuid
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.markup import write_xml

AUDIO_FOLDER = "audio"
"""Where, beside a LIFT file, importers look for its sounds."""


class LiftSense(NamedTuple):
    gloss: str
    sound: str
    """The name of a file in `AUDIO_FOLDER`, or nothing."""


class LiftEntry(NamedTuple):
    identity: str
    """An entry that is imported again with the same identity is updated, not added."""
    headword: str
    senses: Sequence[LiftSense]
    note: str
    is_guess: bool = False
    """A guess at a spelling is put in a writing system of its own."""


def write_lift(
    path: StrPath, entries: Iterable[LiftEntry], language: str, gloss_language: str
) -> None:
    root = Element("lift", version="0.13", producer="wfst-lm")
    for entry in entries:
        guid = str(uuid.uuid5(uuid.NAMESPACE_OID, f"wfst-lm {language} {entry.identity}"))
        element = SubElement(root, "entry", id=f"{entry.headword}_{guid}", guid=guid)
        system = language + ("-byear" if "-x-" in language else "-x-byear") * entry.is_guess
        _add_text(SubElement(element, "lexical-unit"), "form", system, entry.headword)
        for gloss, sound in entry.senses:
            if sound:
                media = SubElement(SubElement(element, "pronunciation"), "media", href=sound)
                if len(entry.senses) > 1:
                    _add_text(SubElement(media, "label"), "form", gloss_language, gloss)
        for number, (gloss, _) in enumerate(entry.senses):
            if gloss:
                identity = uuid.uuid5(uuid.UUID(guid), f"sense{number or ''}")
                sense = SubElement(element, "sense", id=str(identity))
                _add_text(sense, "gloss", gloss_language, gloss)
        _add_text(SubElement(element, "note"), "form", "en", entry.note)
    write_xml(path, root)


def _add_text(parent: Element, tag: str, language: str, text: str) -> None:
    SubElement(SubElement(parent, tag, lang=language), "text").text = text
