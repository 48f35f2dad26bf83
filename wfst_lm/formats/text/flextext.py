"""FLEx's interlinear text, which FieldWorks and ELAN import."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent

from wfst_lm.formats.files.markup import write_xml
from wfst_lm.formats.sound.audio import excerpt_of
from wfst_lm.formats.text.orthography import Orthography
from wfst_lm.formats.text.subtitles import Cue


def write_flextext(
    path: Path,
    title: str,
    cues: Sequence[Cue],
    recording: str | None,
    systems: tuple[str, str],
    orthography: Orthography,
    glosses: Mapping[str, str],
    caveat: str,
) -> None:
    """A text with a paragraph for each turn. `systems` are the language's and the glosses'.

    `glosses` go by a word in small letters.
    """
    language, analysis = systems
    file, start, _ = excerpt_of(recording or "")
    media = str(uuid.uuid5(uuid.NAMESPACE_URL, file.name))
    root = Element("document", version="2")
    text = SubElement(root, "interlinear-text")
    _add_item(text, "title", analysis, title)
    _add_item(text, "comment", analysis, caveat)
    paragraphs = SubElement(text, "paragraphs")
    for _, turn in groupby(enumerate(cues, 1), lambda pair: pair[1].speaker):
        phrases = SubElement(SubElement(paragraphs, "paragraph"), "phrases")
        for number, cue in turn:
            times = (str(round(1000 * (start + time))) for time in cue[:2])
            attributes = dict(zip(("begin-time-offset", "end-time-offset"), times, strict=True))
            attributes |= {"speaker": cue.speaker} if cue.speaker else {}
            attributes |= {"media-file": media} if recording else {}
            phrase = SubElement(phrases, "phrase", attributes)
            _add_item(phrase, "txt", language, cue.text)
            _add_item(phrase, "segnum", analysis, str(number))
            words = SubElement(phrase, "words")
            for kind, piece in _pieces(cue.text, orthography):
                _add_item(word := SubElement(words, "word"), kind, language, piece)
                _add_item(word, "gls", analysis, glosses.get(piece.lower(), ""))
            _add_item(phrase, "gls", analysis, cue.translation)
    languages = SubElement(text, "languages")
    SubElement(languages, "language", lang=language, vernacular="true")
    if analysis != language:
        SubElement(languages, "language", lang=analysis)
    if recording:
        files = SubElement(text, "media-files", {"offset-type": ""})
        SubElement(files, "media", guid=media, location=file.absolute().as_uri())
    indent(root)
    write_xml(path, root)


def _pieces(text: str, orthography: Orthography) -> Iterator[tuple[str, str]]:
    """The words, and as punctuation whatever lies between them, so that no remark is a word."""
    at = 0
    for begin, end in (*orthography.spans(text), (len(text), len(text))):
        if between := text[at:begin].strip():
            yield "punct", between
        if begin < end:
            yield "txt", text[begin:end]
        at = end


def _add_item(parent: Element, kind: str, language: str, text: str) -> None:
    if text:
        SubElement(parent, "item", type=kind, lang=language).text = text
