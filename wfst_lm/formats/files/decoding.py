"""The one place where bytes become text: encodings, line ends and Unicode composition."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath, blame, open_bytes, read_bytes
from wfst_lm.formats.files.limits import (
    MAX_LINE_CHARACTERS,
    MAX_LINES,
    MAX_STREAM_BYTES,
    check_limit,
)
from wfst_lm.options.reading import check_encoding

_SAMPLE_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINE_END = re.compile("\r\r?\n|[\r\x85\u2028\u2029]")
_OPENING = 64
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_WAY_OUT = "save it as UTF-8, or name its encoding with --encoding, such as cp1252"


def read_lines(path: StrPath, encoding: str | None = None) -> list[str]:
    """A text file's lines, composed (NFC) and without their ends. Blank lines are kept."""
    return _lines(read_text(path, encoding), path)


def read_exact_lines(path: StrPath, encoding: str | None = None) -> list[str]:
    """For a file whose writer told tokens apart by their bytes: nothing inside a line changes."""
    return _lines(re.sub("\r+\n?", "\n", _read(path, encoding).removeprefix("\ufeff")), path)


def _lines(text: str, path: StrPath) -> list[str]:
    with blame(path):
        check_limit(text.count("\n"), MAX_LINES, "lines")
    lines = text.split("\n")
    with blame(path, lines.index(longest := max(lines, key=len)) + 1):
        check_limit(len(longest), MAX_LINE_CHARACTERS, "characters in a line")
    return lines if lines[-1] else lines[:-1]


def read_text(path: StrPath, encoding: str | None = None, *, compose: bool = True) -> str:
    """A text file's content, composed (NFC) if asked, with every line end a line feed."""
    with blame(path):
        return _tidy(_read(path, encoding), compose)


def _read(path: StrPath, encoding: str | None) -> str:
    chosen = _encoding_of(data := read_bytes(path), encoding)
    try:
        return data.decode(chosen)
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].decode(chosen, "replace").count("\n") + 1
        raise InputError(f"the text is not {chosen}; {_WAY_OUT}", path, line) from None


def read_text_or_bytes(path: StrPath) -> str:
    """Unicode as `read_text` gives it. Any other bytes stay as they are, by `surrogateescape`."""
    data = read_bytes(path)
    with blame(path):
        return _tidy(data.decode(_encoding_of(data, "ascii"), "surrogateescape"))


def stream_lines(path: StrPath, encoding: str | None = None) -> Iterator[str]:
    """The lines that `read_lines` gives, from a file too large to hold."""
    with open_bytes(path) as stream:
        chosen = _encoding_of(stream.read(_SAMPLE_BYTES), encoding)
    with open_bytes(path, MAX_STREAM_BYTES) as stream, io.TextIOWrapper(stream, chosen) as text:
        try:
            while block := text.read(_SAMPLE_BYTES):
                block += (rest := text.readline(_SAMPLE_BYTES))
                if len(rest) == _SAMPLE_BYTES:
                    raise InputError(f"a line is over the limit of {_SAMPLE_BYTES:,} characters")
                yield from _tidy(block).removesuffix("\n").split("\n")
        except UnicodeError:
            raise InputError(f"the text is not {chosen}; {_WAY_OUT}") from None


def preview_lines(head: bytes, encoding: str | None = None) -> list[str] | None:
    """A rough reading of a file's first bytes, to tell its format by; None if it is not text."""
    encoding = _encoding_of(head, encoding)
    # Binary files show at once, and are slow to decode.
    if _CONTROL.search(head[:_OPENING].decode(encoding, "ignore")):
        return None
    text = head.decode(encoding, "replace")
    return None if _CONTROL.search(text) else _normalise(text).split("\n")


def _tidy(text: str, compose: bool = True) -> str:
    text = _normalise(text, compose)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        cause = f"this is not text: it holds the byte {ord(control[0]):#04x}; {_WAY_OUT}"
        raise InputError(cause, line=line)
    return text


def _normalise(text: str, compose: bool = True) -> str:
    # Joined files have byte-order marks inside them, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if text.isascii() and "\r" not in text:
        return text
    text = _LINE_END.sub("\n", text)
    return unicodedata.normalize("NFC", text) if compose else text


def _encoding_of(data: bytes, named: str | None) -> str:
    """Unicode, by its byte-order mark if it has one, or else the encoding that the user named.

    One option serves all the files of a command, our own among them, so UTF-8 stays UTF-8.
    """
    check_encoding(named)
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if marked or named is None:
        return marked or "utf-8"
    # The last character of a sample may be cut in two. Wide and escaped encodings have controls.
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(data)
    return named if re.search("[\0\x1b\udc80-\udcff]", text) else "utf-8"
