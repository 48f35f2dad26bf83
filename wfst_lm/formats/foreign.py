"""Files that people pass as input though they hold no utterances, each with the way out."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

from wfst_lm.errors import InputError
from wfst_lm.formats.files.head import NUMBER_ROW, Head

Sniffer = Callable[[Head], bool]

_CTM_ROW = re.compile(r"\S+\s+\S+(\s+\d+(\.\d+)?){2}\s+\S+(\s+([-\d.,e]+|<?NA>?)(\s+\S+){0,2})?")
_LABEL_ROW = re.compile(r"(\d{1,18})\s+(\d{1,18})\s+\S.*")
_SHORTEST_LABEL = 100
"""In samples or in HTK's units. The two states of an arc are seldom so far apart."""
_ANNOTATIONS = "pass the recordings as input, and this file with --annotations"
_THROUGH_ELAN = "import it into ELAN, and give the .eaf file that ELAN saves to --annotations"
_TIME = re.compile(r"(\d{1,2}:){0,2}\d{1,9}([.,]\d{1,18})?")
_SAVE_AS_TEXT = "save it as plain text in UTF-8, with one utterance a line"
_SAVE_AS_NUMPY = "save each utterance's matrix as ID.npy with numpy.save"


def _binary(pattern: bytes) -> Sniffer:
    return lambda head: not head.is_text and bool(re.match(pattern, head.data, re.DOTALL))


def _begins(pattern: str) -> Sniffer:
    return lambda head: bool(re.match(pattern, "\n".join(head.rows[:5]), re.IGNORECASE))


def _is_elan(head: Head) -> bool:
    return "<ANNOTATION_DOCUMENT" in " ".join(head.rows[:5])


def _is_textgrid(head: Head) -> bool:
    in_text = _begins(r'(File type = )?"(ooTextFile|Praat chronological)')(head)
    return in_text or head.data.startswith(b"ooBinaryFile\x08TextGrid")


def is_ctm(head: Head) -> bool:
    rows = [row for row in head.rows if not row.startswith(";;")]
    if head.name.endswith(".ctm"):
        return bool(rows)
    if not all(map(_CTM_ROW.fullmatch, rows)) or all(map(NUMBER_ROW.fullmatch, rows)):
        return False
    fields = [row.split() for row in rows]
    are_arcs = all(row[0].isdigit() and row[1].isdigit() for row in fields)
    return any("." in row[3] for row in fields) and not are_arcs


def _cells(head: Head) -> list[list[str]]:
    """Without a header, and without the frequencies that Audacity puts under a label."""
    rows = [row.split("\t") for row in head.rows if not row.startswith(("\\", '"#file', "#file"))]
    return rows[1:] if rows[1:] and not any(map(_TIME.fullmatch, rows[0])) else rows


def _run_on(spans: Sequence[Sequence[str]]) -> bool:
    """Whether each pair is a begin and an end, and not a begin and a duration."""
    if not spans or not all(len(x) == 2 and all(map(_TIME.fullmatch, x)) for x in spans):
        return False
    times = [[tuple(map(float, x.replace(",", ".").split(":"))) for x in span] for span in spans]
    has_fractions = any(not x.isdigit() or len(x) > 3 for span in spans for x in span)
    return has_fractions and all(begin <= end for begin, end in times)


def _is_audacity(head: Head) -> bool:
    rows = _cells(head)
    is_labelled = not all(map(NUMBER_ROW.fullmatch, head.rows))
    has_seconds = all(len(row) <= 3 and not row[0].isdigit() for row in rows)
    return is_labelled and has_seconds and _run_on([row[:2] for row in rows])


def _is_elan_export(head: Head) -> bool:
    """Tier, perhaps participant, begin, end. A CTM has a channel, a begin and a duration there."""
    rows = _cells(head)
    if not all(row[3:] for row in rows) or any(NUMBER_ROW.fullmatch(row[0]) for row in rows):
        return False
    has_ids = len({row[0] for row in rows}) == len(rows)
    if has_ids or all(re.fullmatch(r"\d|[ABab]|NA", row[1]) for row in rows):
        return False
    times = [[cell for cell in row[1:] if _TIME.fullmatch(cell)] for row in rows]
    # Each time may be given in up to three forms, the clock's first.
    forms = next((at for at, x in enumerate(times[0][1:], 1) if ":" in x), 1)
    return _run_on([each[: 2 * forms : forms] for each in times])


def _is_label_file(head: Head) -> bool:
    """`start end label` looks like an arc, but no final state follows and the times run on."""
    rows = [_LABEL_ROW.fullmatch(row) for row in head.rows]
    spans = [(int(row[1]), int(row[2])) for row in rows if row]
    if not spans or len(spans) < len(rows):
        return False
    return head.name.endswith((".rec", ".lab", ".phn", ".wrd")) or (
        all(end - start >= _SHORTEST_LABEL for start, end in spans)
        and all(before[1] <= after[0] for before, after in pairwise(spans))
        and not all(map(NUMBER_ROW.fullmatch, head.rows))
    )


def _is_kaldi_table(head: Head) -> bool:
    return bool(re.fullmatch(r"segments|(utt|spk|reco)2\w+", head.name))


def _is_htk_features(head: Head) -> bool:
    return not head.is_text and head.name.endswith(
        (".mfc", ".mfcc", ".plp", ".fbk", ".fea", ".htk")
    )


FOREIGN: tuple[tuple[str, str, Sniffer, str], ...] = (
    ("elan", "an ELAN file", _is_elan, _ANNOTATIONS),
    ("textgrid", "a Praat TextGrid", _is_textgrid, _ANNOTATIONS),
    ("audacity", "a label track of Audacity", _is_audacity, _THROUGH_ELAN),
    (
        "elan-export",
        "a table that ELAN exported",
        _is_elan_export,
        "pass the recordings as input, and the .eaf file itself with --annotations",
    ),
    (
        "nist",
        "an RTTM or STM file",
        _begins(
            r"(;;.*\n)*((SPEAKER|SPKR-INFO|LEXEME) \S+ \d |\S+ [\dAB] [^\d\s]\S*( \d+\.\d+){2} )"
        ),
        _THROUGH_ELAN,
    ),
    ("ctm", "a CTM file of time labels", is_ctm, _ANNOTATIONS),
    (
        "htk-labels",
        "a label file of HTK or TIMIT",
        lambda head: _is_label_file(head) or _begins("#!MLF!#")(head),
        "pass the recordings, or the lattices that `HVite -z` writes",
    ),
    ("htk-features", "a file of HTK features", _is_htk_features, _SAVE_AS_NUMPY),
    ("kaldi-table", "part of a Kaldi data folder", _is_kaldi_table, "pass the folder"),
    (
        "kaldi-other",
        "a Kaldi file that holds neither lattices nor matrices",
        _binary(rb"(\S+ )?\x00B(<|\x04|[FD][VM] |CM)|\S+ RIFF"),
        "pass lattices, features with their ids (`copy-feats`) or recordings",
    ),
    (
        "arpa",
        "an ARPA language model",
        lambda head: "\\data\\" in head.rows,
        "`decode` and `compare` take one with --arpa",
    ),
    (
        "binary-lm",
        "a language model in the binary form of KenLM or Sphinx",
        _binary(rb"mmap lm http|Trie Language Model|.{4}Darpa Trigram LM"),
        "give the ARPA file that it was built from to --arpa",
    ),
    (
        "git-lfs",
        "a Git LFS pointer",
        _begins(r"version \S+git-lfs"),
        "fetch the file itself with `git lfs pull`",
    ),
    (
        "office",
        "a word processor's or spreadsheet's file",
        _binary(
            rb"\xd0\xcf\x11\xe0|PK\x03\x04.{26}(\[Content_|_rels/|docProps/|word/|xl/|mimetype)"
        ),
        _SAVE_AS_TEXT,
    ),
    (
        "document",
        "a PDF or RTF document",
        lambda head: head.data.startswith((b"%PDF-", b"{\\rtf")),
        _SAVE_AS_TEXT,
    ),
    ("npz", "a NumPy archive (.npz)", _binary(rb"PK\x03\x04.{26}[^\0]+?\.npy"), _SAVE_AS_NUMPY),
    (
        "pickle",
        "a pickle or a PyTorch file, which could run code if it were opened",
        _binary(rb"\x80[\x02-\x05]|PK\x03\x04.{26}[^\0]+?\.pkl"),
        _SAVE_AS_NUMPY,
    ),
    ("hdf5", "an HDF5 or MATLAB file", _binary(rb"\x89HDF|MATLAB \d"), _SAVE_AS_NUMPY),
    (
        "packed",
        "a zip, tar, bzip2, xz, 7z, RAR or Zstandard archive",
        _binary(rb"PK\x03\x04|.{257}ustar|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd"),
        "unpack it first; only gzip is read as it is",
    ),
    ("picture", "a picture", _binary(rb"\x89PNG|\xff\xd8\xff|GIF8"), "pass text or a recording"),
    ("xml", "an XML or HTML file", _begins(r"<(\?xml|!doctype|html)\b"), _SAVE_AS_TEXT),
    ("json", "a JSON file", _begins(r'(\[\s*)?[\[{]\s*"[^"\s]*"[:,]'), _SAVE_AS_TEXT),
    (
        "toolbox",
        "a Toolbox or CHAT file",
        _begins(r"\\_sh |\\lx |@UTF8\n|@Begin\n"),
        f"take out the transcribed lines, and {_SAVE_AS_TEXT}",
    ),
    (
        "subtitles",
        "a file of subtitles",
        _begins(r"WEBVTT|\d+\n[\d:,]+ --> "),
        f"{_THROUGH_ELAN}; or take out the text, and {_SAVE_AS_TEXT}",
    ),
)
"""Name, description, sniffer and advice."""


def refuse_foreign(head: Head, wanted: str, advice: str, allowed: Collection[str] = ()) -> None:
    """For a file that an option names, which has its own way out."""
    for name, description, sniff, _ in FOREIGN:
        if name not in allowed and sniff(head):
            raise InputError(f"this is {description}, and not {wanted}; {advice}", head.path)
