"""LIFT 0.13, the form of dictionary that FieldWorks and WeSay export and import."""

import re
import uuid
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from unicodedata import normalize
from xml.etree.ElementTree import Element, SubElement, indent

from defusedxml.ElementTree import fromstring

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.head import Head
from wfst_lm.formats.files.markup import as_xml, read_xml, write_xml
from wfst_lm.lattice.words import ListedWord
from wfst_lm.notes import note

AUDIO_FOLDER = "audio"
"""Where, beside a LIFT file, importers look for its sounds."""
_NO_SPELLING = re.compile(r".*-(audio|byear)", re.IGNORECASE)


class LiftExample(NamedTuple):
    text: str
    translation: str
    source: str


class LiftSense(NamedTuple):
    gloss: str
    sound: str
    """The name of a file in `AUDIO_FOLDER`, or nothing."""
    example: LiftExample | None = None


class LiftEntry(NamedTuple):
    identity: str
    """An entry that is imported again with the same identity is updated, not added."""
    headword: str
    senses: Sequence[LiftSense]
    note: str
    is_guess: bool = False
    """A guess at a spelling is put in a writing system of its own."""
    original: str = ""
    """The user's own entry, if it came in. It goes back whole, with any new senses and sounds."""


def is_lift(head: Head) -> bool:
    return bool(re.match(r"(<[?!].*?>\s*)*<lift\b", "\n".join(head.rows), re.DOTALL))


def read_lift(path: StrPath, texts: Iterable[str] = ()) -> list[ListedWord]:
    """A word for each entry's citation form, lexeme form and variants that can stand alone.

    They are read in the writing system that fits `texts` best.
    """
    entries = [
        x for x in read_xml(path, "FieldWorks").iterfind("entry") if not x.get("dateDeleted")
    ]
    system, words, bound = _fitting_system(entries, texts), [], []
    for entry in entries:
        glosses = tuple(dict.fromkeys(own[0] for own in _senses_of(entry) if own))
        parts = [*entry.iterfind("citation"), *entry.iterfind("lexical-unit")]
        parts += entry.iterfind("variant")
        forms, entry.tail = _texts(parts, system), None
        # A variant may have a morph type of its own. A citation form is always a whole word.
        kind = _morph_type(entry)
        unbound = (x for x in parts if x.tag == "citation" or not _is_bound(_morph_type(x) or kind))
        free = list(filter(_is_free, _texts(unbound, system)))
        try:
            words += [ListedWord(x, 1, glosses, as_xml(entry)) for x in free]
        except RecursionError:
            raise InputError("an entry is nested too deeply", path) from None
        bound += [] if free else forms[:1] or [entry.get("id", "?")]
    if not words:
        raise InputError("the dictionary has no entry that is a single word", path)
    count = len(entries) - len(bound)
    note(f"{path}: read {count:,} entries, in the writing system {system}")
    if bound:
        note(f"{path}: left out affixes, phrases and entries with no spelling: {listed(bound)}")
    return words


def systems_of(originals: Sequence[str], headwords: Iterable[str]) -> tuple[str, str]:
    """The writing systems of these entries' headwords and of their glosses, or nothing."""
    entries = list(map(fromstring, originals))
    glosses = Counter(x.get("lang", "") for entry in entries for x in entry.iter("gloss"))
    return _fitting_system(entries, headwords), max(glosses, key=glosses.__getitem__, default="")


def first_glosses(original: str) -> dict[str, str]:
    """By each gloss and definition of an entry, in any language, the first one of its sense."""
    return {gloss: own[0] for own in reversed(_senses_of(fromstring(original))) for gloss in own}


def write_lift(
    path: StrPath, entries: Iterable[LiftEntry], language: str, gloss_language: str
) -> None:
    root, theirs = Element("lift", version="0.13", producer="wfst-lm"), dict[str, Element]()
    for entry in entries:
        guid = uuid.uuid5(uuid.NAMESPACE_OID, f"wfst-lm {language} {entry.identity}")
        if not entry.original:
            element = SubElement(root, "entry", id=f"{entry.headword}_{guid}", guid=str(guid))
            system = language + ("-byear" if "-x-" in language else "-x-byear") * entry.is_guess
            _add_text(SubElement(element, "lexical-unit"), "form", system, entry.headword)
        elif entry.original in theirs:  # Another of its forms was found too.
            element = theirs[entry.original]
        else:
            root.append(element := theirs.setdefault(entry.original, fromstring(entry.original)))
        size = len(list(element.iter()))
        _add_senses(element, entry.senses, guid, gloss_language, is_ours=not entry.original)
        _add_examples(element, entry.senses, guid, language, gloss_language)
        if not entry.original:
            _add_text(SubElement(element, "note"), "form", "en", entry.note)
            indent(element)  # In the user's entries, white space between spans is text.
        elif (
            len(list(element.iter())) > size
        ):  # FieldWorks may pass over an entry whose date it knows.
            element.attrib.pop("dateModified", None)
        root.text = element.tail = "\n"
    write_xml(path, root)


def _add_senses(
    entry: Element, senses: Sequence[LiftSense], guid: uuid.UUID, language: str, *, is_ours: bool
) -> None:
    """Those, and the sounds, that the entry lacks."""
    sounds = {re.split(r"[/\\]", media.get("href", ""))[-1] for media in entry.iter("media")}
    glosses = {gloss for own in _senses_of(entry) for gloss in own}
    for gloss, sound, _ in senses:
        if sound and sound not in sounds:
            media = SubElement(SubElement(entry, "pronunciation"), "media", href=sound)
            if len(senses) > 1:
                _add_text(SubElement(media, "label"), "form", language, gloss)
    for number, (gloss, *_) in enumerate(senses):
        if gloss and gloss not in glosses:
            identity = uuid.uuid5(guid, f"sense{number or ''}" if is_ours else f"sense {gloss}")
            _add_text(SubElement(entry, "sense", id=str(identity)), "gloss", language, gloss)


def _add_examples(
    entry: Element, senses: Sequence[LiftSense], guid: uuid.UUID, language: str, analysis: str
) -> None:
    """To each sense that has none. LIFT keeps examples in senses, so a bare entry gets a sense."""
    for gloss, _, example in senses:
        if not example:
            continue
        if entry.find("sense") is None:
            SubElement(entry, "sense", id=str(uuid.uuid5(guid, "sense")))
        own = entry.findall("sense")
        fitting = [x for x in own if not (gloss or own[1:]) or gloss in _senses_of(x)[0]]
        if fitting and fitting[0].find("example") is None:
            element = SubElement(fitting[0], "example", source=example.source)
            _add_text(element, "form", language, example.text)
            if example.translation:
                meaning = SubElement(element, "translation", type="Free translation")
                _add_text(meaning, "form", analysis, example.translation)


def _fitting_system(entries: Iterable[Element], texts: Iterable[str]) -> str:
    """The writing system that has most of the texts' words, or else of their letters.

    Among equals, a practical orthography comes before a phonetic one, and then the commonest.
    """
    text, forms = " ".join(texts).casefold(), defaultdict(list)
    words, letters = set(re.findall(r"[^\s.,;!?]+", text)), set(text)
    for form in (form for entry in entries for form in entry.iterfind("lexical-unit/form")):
        if not _NO_SPELLING.fullmatch(system := form.get("lang", "")):
            forms[system].append(_text_of(form).casefold())

    def fit(system: str) -> tuple[int, float, bool, int]:
        own = forms[system]
        spelt = sum(map(letters.issuperset, own)) / max(map(len, forms.values()))
        return len(words.intersection(own)), round(spelt, 1), "fonipa" not in system, len(own)

    return max(forms, key=fit, default="")


def _texts(parts: Iterable[Element], system: str) -> list[str]:
    forms = (form for part in parts for form in part.iterfind("form"))
    texts = (_text_of(form) for form in forms if form.get("lang", "") == system)
    return list(dict.fromkeys(filter(None, texts)))


def _senses_of(entry: Element) -> list[list[str]]:
    """Each sense's glosses and definitions, in all their languages."""
    senses = (each for each in entry.iter() if each.tag in ("sense", "subsense"))
    forms = ((*x.iterfind("gloss"), *x.iterfind("definition/form")) for x in senses)
    return [list(filter(None, map(_text_of, own))) for own in forms]


def _morph_type(part: Element) -> str:
    return next((x.get("value", "") for x in part.iterfind("trait[@name='morph-type']")), "")


def _is_bound(morph_type: str) -> bool:
    return "fix" in morph_type or "bound" in morph_type


def _text_of(form: Element) -> str:
    text = "".join(part for each in form.iterfind("text") for part in each.itertext())
    return " ".join(normalize("NFC", text).split())


def _is_free(form: str) -> bool:
    return " " not in form and form == form.strip("-=*~")


def _add_text(parent: Element, tag: str, language: str, text: str) -> None:
    SubElement(SubElement(parent, tag, lang=language), "text").text = text
