"""The one place where bytes become text: encodings, line ends and Unicode composition."""

import codecs
import io
import logging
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
_COMMON_ENCODINGS = [f"cp{page}" for page in (1252, 1250, 1251, 932, 949)] + ["euc_jp", "gb18030"]
_LINE_END = re.compile("\r\r?\n|[\r\x85\u2028\u2029]")
_OPENING = 64
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_NOT_ASCII = re.compile("[^\x00-\x7f]")
_KANA = re.compile("[ぁ-ヿ]")
_WESTERN = re.compile("[À-ÏÑ-ÖØ-Üß-ïñ-öø-üÿŒœ‘’“”„–—…«»¿¡€£°·\xa0]")

_log = logging.getLogger(__name__)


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
    text = _read(path, encoding)
    with blame(path):
        return _tidy(text, compose)


def _read(path: StrPath, encoding: str | None) -> str:
    data = read_bytes(path)
    with blame(path):
        chosen = _choose_encoding(data, encoding, path)
        try:
            return data.decode(chosen)
        except UnicodeError as error:
            raise _undecodable(data, chosen, error) from None


def read_text_or_bytes(path: StrPath) -> str:
    """Unicode as `read_text` gives it. Any other bytes stay as they are, by `surrogateescape`."""
    data = read_bytes(path)
    if _evident_encoding(data) or _decoded(data + b"\n", "utf-8") is not None:
        return read_text(path)
    with blame(path):
        return _tidy(data.decode("ascii", "surrogateescape"))


def stream_lines(path: StrPath, encoding: str | None = None) -> Iterator[str]:
    """The lines that `read_lines` gives, from a file too large to hold."""
    with open_bytes(path) as stream:
        chosen = _choose_encoding(stream.read(_SAMPLE_BYTES), encoding, path)
    with open_bytes(path, MAX_STREAM_BYTES) as stream, io.TextIOWrapper(stream, chosen) as text:
        try:
            while block := text.read(_SAMPLE_BYTES):
                block += (rest := text.readline(_SAMPLE_BYTES))
                if len(rest) == _SAMPLE_BYTES:
                    raise InputError(f"a line is over the limit of {_SAMPLE_BYTES:,} characters")
                yield from _tidy(block).removesuffix("\n").split("\n")
        except UnicodeError:
            raise InputError(
                f"the text is not {chosen}; name its encoding with --encoding"
            ) from None


def preview_lines(head: bytes, encoding: str | None = None) -> list[str] | None:
    """A rough reading of a file's first bytes, to tell its format by; None if it is not text."""
    check_encoding(encoding)
    encoding = _evident_encoding(head) or encoding or "utf-8"
    # Binary files show at once, and are slow to decode.
    if _CONTROL.search(head[:_OPENING].decode(encoding, "ignore")):
        return None
    text = head.decode(encoding, "replace")
    return None if _CONTROL.search(text) else _normalise(text).split("\n")


def _tidy(text: str, compose: bool = True) -> str:
    text = _normalise(text, compose)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"this is not text: it holds the byte {ord(control[0]):#04x}", line=line)
    return text


def _normalise(text: str, compose: bool = True) -> str:
    # Joined files have byte-order marks inside them, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if text.isascii() and "\r" not in text:
        return text
    text = _LINE_END.sub("\n", text)
    return unicodedata.normalize("NFC", text) if compose else text


def _choose_encoding(data: bytes, requested: str | None, path: StrPath) -> str:
    """What the file shows wins over `requested`, so that one option serves a mix of files."""
    check_encoding(requested)
    if evident := _evident_encoding(data):
        return evident
    if requested is not None and (b"\0" in data or b"\x1b" in data):
        return requested  # Wide and escape-based encodings can pass for UTF-8.
    if _decoded(data, "utf-8") is not None:
        return "utf-8"
    if requested is not None:
        return requested
    guess = _legacy_encoding(data[:_SAMPLE_BYTES])
    if guess is None:
        return "utf-8"
    _log.warning("%s: not UTF-8, so read as %s; --encoding overrides that", path, guess)
    return guess


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 has zeros, from its spaces and line ends at least, on one side of its pairs.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
        text = _decoded(data[:4096], encoding)
        if text and not _CONTROL.search(text) and re.search("[ \t\r\n]", text):
            return encoding
    return None


def _legacy_encoding(data: bytes) -> str | None:
    """A legacy encoding in which the bytes read as ordinary Japanese or Western European text."""
    for encoding in ("euc_jp", "shift_jis", "cp932"):
        if text := _decoded(data, encoding):
            kana = len(_KANA.findall(text))
            if kana >= 2 and kana >= 0.1 * len(_NOT_ASCII.findall(text)):
                return encoding
    # Well-formed UTF-8 sequences mean a damaged or mixed file, not a legacy one.
    if (text := _decoded(data, "cp1252")) and data.decode("utf-8", "ignore").isascii():
        foreign = len(_NOT_ASCII.findall(text))
        letters = sum(map(str.isalpha, text))
        if len(_WESTERN.findall(text)) == foreign and foreign <= 0.6 * letters:
            return "cp1252"
    return None


def _decoded(data: bytes, encoding: str) -> str | None:
    """`data` as text, forgiving a last character that a sample has cut in two."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeError:
        return None


def _undecodable(data: bytes, encoding: str, error: UnicodeError) -> InputError:
    from charset_normalizer import from_bytes  # Slow to import, and seldom needed.

    line = data[: getattr(error, "start", 0)].decode(encoding, "replace").count("\n") + 1
    guess = from_bytes(data[: 1 << 16], cp_isolation=_COMMON_ENCODINGS).best()
    hint = f" (perhaps {guess.encoding})" if guess else ""
    return InputError(
        f"the text is not {encoding} and its encoding is unclear; name it with --encoding{hint}",
        line=line,
    )
