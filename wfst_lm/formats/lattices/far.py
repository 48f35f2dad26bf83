"""OpenFst's archives (FARs) of the types `sttable` and `stlist`."""

import struct
from collections.abc import Iterator
from io import BufferedReader
from itertools import count
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading
from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.head import Head
from wfst_lm.formats.files.limits import MAX_STREAM_BYTES
from wfst_lm.formats.lattices.openfst import lattice_of_fst, read_checked_fst
from wfst_lm.formats.lattices.openfst_binary import read_string, take
from wfst_lm.formats.symbols import table_name

_TABLE, _LIST = struct.pack("<i", 2125656924), struct.pack("<i", 5656924)


def is_far(head: Head) -> bool:
    return head.data.startswith((_TABLE, _LIST))


def read_far(path: Path, reading: Reading) -> Iterator[Entry]:
    """Each entry is a key and an FST. A list ends with an empty key, and a table with an index."""
    with open_bytes(path, MAX_STREAM_BYTES) as stream:
        magic = take(stream, 8)[:4]
        if magic not in (_TABLE, _LIST):
            raise InputError("this is not an OpenFst archive")
        for entries in count():
            length = take(stream, 4)
            if magic == _LIST and length == bytes(4):
                return
            # The index begins with a count of 64 bits, whose upper half no key begins with.
            if magic == _TABLE and length == struct.pack("<i", entries) and _is_zero_next(stream):
                return
            key = table_name(read_string(stream, length)).removesuffix(".fst")
            try:
                fst = read_checked_fst(stream)
            except InputError as error:
                cause = f"lattice {key:.200}: {error.cause}; nothing after it can be read"
                raise InputError(cause) from None
            try:
                yield Entry(key, lattice_of_fst(fst, path, reading))
            except InputError as error:
                yield Entry(key, InputError(f"lattice {key}: {error.cause}", error.path))


def _is_zero_next(stream: BufferedReader) -> bool:
    return stream.peek(1)[:1] == b"\0"
