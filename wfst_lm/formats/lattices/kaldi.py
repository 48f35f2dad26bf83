"""Read Kaldi's lattice archives: text and binary, Lattice and CompactLattice."""

import dataclasses
import re
import struct
from collections.abc import Iterable, Iterator
from io import BufferedReader
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading
from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.decoding import stream_lines
from wfst_lm.formats.files.head import NUMBER, Head
from wfst_lm.formats.files.limits import (
    MAX_ARCS,
    MAX_LINES,
    MAX_STREAM_BYTES,
    check_lattice_size,
    check_limit,
)
from wfst_lm.formats.lattices.arc_lines import ARC_ROW, parse_graph, parse_reals
from wfst_lm.formats.lattices.openfst_binary import (
    MAGIC,
    Header,
    Transducer,
    read_header,
    read_vector_body,
    take,
)
from wfst_lm.formats.symbols import EPSILON_NAME, is_number, table_name, unescape_whitespace
from wfst_lm.lattice.build import traced_lattice
from wfst_lm.lattice.frames import absorb_epsilon_chains
from wfst_lm.lattice.record import EPSILON, Floats, Indices, Lattice
from wfst_lm.lattice.search import forward_costs

FRAME_RATE = 100.0
COMPACT, EXPANDED = "compactlattice44", "lattice4"
COMPACT_WEIGHT = struct.Struct("<ffi")
"""The graph cost, the acoustic cost and the number of transition ids that follow."""

_MAX_KEY_BYTES = 4096
_BINARY = re.compile(rb"\s*\S+ (\x00B)?" + re.escape(MAGIC))
_WEIGHTED = re.compile(rf"\d.*\s{NUMBER},{NUMBER}(,[\d_]*)?", re.IGNORECASE)


def is_archive(head: Head) -> bool:
    """A key, then arcs. A key that is a number could be a final state, but for Kaldi's weights."""
    rows = head.rows
    if not rows or len(rows[0].split()) > 1:
        return bool(_BINARY.match(head.data))
    if any(map(_WEIGHTED.fullmatch, rows)):
        return True
    others = [row for row in rows if len(row.split()) > 1]
    shaped = bool(others) and all(map(ARC_ROW.fullmatch, others))
    return shaped and not rows[0].isdigit() and rows[1].split()[0] == "0"


def read_kaldi(path: Path, reading: Reading) -> Iterator[Entry]:
    """An archive's lattices, one at a time."""
    with open_bytes(path, MAX_STREAM_BYTES) as stream:
        if _BINARY.match(stream.peek(_MAX_KEY_BYTES)):
            yield from _binary_entries(stream, path, reading)
            return
    for key, line, body in _text_blocks(stream_lines(path, reading.options.encoding)):
        try:
            yield Entry(key, _parse_text(body, line + 1, path, reading))
        except InputError as error:
            yield Entry(key, _naming(key, error, line))


def read_lattice_here(stream: BufferedReader, path: Path, reading: Reading) -> Lattice:
    """The lattice that begins where the stream stands, as a list's offset points at it."""
    if stream.peek(1)[:1] in (MAGIC[:1], b"\0"):
        return _binary_lattice(*_read_binary(stream), path, reading)
    raw = iter(lambda: stream.readline(1 << 20), b"")
    lines = (line.decode(errors="replace") for line in islice(raw, MAX_LINES))
    return _parse_text([next(lines, ""), *takewhile(str.strip, lines)], 1, path, reading)


def _naming(key: str, error: InputError, line: int | None = None) -> InputError:
    return InputError(f"lattice {key}: {error.cause}", error.path, error.line or line)


def _text_blocks(lines: Iterable[str]) -> Iterator[tuple[str, int, list[str]]]:
    """Each key, its line number, and the lines up to the next key."""
    key, first = None, 0
    body: list[str] = []
    for number, line in enumerate(lines, 1):
        fields = line.split(None, 1)
        if len(fields) == 1 and (key is None or not is_number(fields[0]) or _is_ended(key, body)):
            if key is not None:
                yield key, first, body
            key, first, body = unescape_whitespace(fields[0]), number, []
        elif key is None and fields:
            raise InputError("a Kaldi archive must begin with a key on its own line", line=number)
        else:
            body.append(line)
            if len(body) > MAX_LINES:
                raise InputError(f"lattice {key} is over the limit of {MAX_ARCS:,} arcs")
    if key is None:
        raise InputError("the archive is empty")
    yield key, first, body


def _is_ended(key: str, body: list[str]) -> bool:
    """Whether a lone number after these lines is the next key, and not a final state."""
    if not body or body[-1].strip():
        return False
    return is_number(key) or any(len(line.split()) in (1, 2) for line in reversed(body))


def _parse_text(lines: list[str], first_line: int, path: Path, reading: Reading) -> Lattice:
    graph = parse_graph(lines, first_line)
    arcs, finals = graph.arcs, graph.finals
    shapes = [len(row) == 3 or (len(row) == 4 and "," in row[3]) for row in arcs.fields]
    compact = shapes[0]
    if (not compact) in shapes:
        cause = "this arc is incomplete, or Lattice and CompactLattice arcs are mixed"
        raise InputError(cause, line=arcs.lines[shapes.index(not compact)])
    column = 2 if compact else 3
    fields = arcs.column(column)
    weights = arcs.column(column + 1, "0,0") + finals.column(1, "0,0")
    costs, frames = _parse_weights(weights, arcs.lines + finals.lines)
    frames = frames[: len(fields)]
    if not compact and (inputs := arcs.column(2)) != fields:
        frames = np.array([field not in ("0", EPSILON_NAME) for field in inputs], np.int64)

    if all(map(is_number, set(fields))):
        label, names = reading.name_numbers(np.array(fields, np.int64), path)
    else:
        label, names = reading.name_fields(fields, path)
    final_cost = np.full((graph.states, 2), np.inf)
    final_cost[graph.final] = costs[len(label) :]
    columns = graph.source, graph.target, label, costs[: len(label)]
    kind = COMPACT if compact else EXPANDED
    fst = Transducer.acceptor(
        columns, None, final_cost=final_cost, start=graph.start, arc_type=kind
    )
    return _to_lattice(fst, label, names, frames, reading)


def _parse_weights(weights: list[str], lines: list[int]) -> tuple[Floats, Indices]:
    """`graph,acoustic[,1_2_3]` as two columns of costs, and numbers of frames."""
    parts = [weight.split(",") for weight in weights]
    for part, line in zip(parts, lines, strict=True):
        if len(part) not in (2, 3):
            raise InputError("a weight must be graph,acoustic and perhaps ,ids", line=line)
    costs = [parse_reals([part[side] for part in parts], lines, "a cost") for side in (0, 1)]
    frames = [part[2].count("_") + 1 if len(part) == 3 and part[2] else 0 for part in parts]
    return np.column_stack(costs), np.array(frames, np.int64)


def _binary_entries(stream: BufferedReader, path: Path, reading: Reading) -> Iterator[Entry]:
    while key := read_key(stream):
        try:
            fst, frames = _read_binary(stream)
        except InputError as error:  # Where the next lattice begins is now unknown.
            cause = f"{error.cause}; nothing after it can be read"
            raise _naming(key, InputError(cause)) from None
        try:
            yield Entry(key, _binary_lattice(fst, frames, path, reading))
        except InputError as error:
            yield Entry(key, _naming(key, error))


def _binary_lattice(fst: Transducer, frames: Indices, path: Path, reading: Reading) -> Lattice:
    label, names = reading.name_numbers(fst.output, path, fst.output_symbols)
    return _to_lattice(fst, label, names, frames, reading)


def read_key(stream: BufferedReader) -> str:
    """The key of a binary archive's next entry; empty at the archive's end."""
    key = bytearray()
    for _ in range(_MAX_KEY_BYTES):
        byte = stream.read(1)
        if not byte or (byte == b" " and key):
            return unescape_whitespace(table_name(bytes(key)))
        if byte.strip() and byte < b" ":
            break
        key += byte.strip()
    raise InputError("the archive is damaged where a key should be")


def _read_binary(stream: BufferedReader) -> tuple[Transducer, Indices]:
    if stream.peek(1)[:1] == b"\0":  # Kaldi writes no binary marker here, but other tools do.
        take(stream, 2)
    header = read_header(stream)
    if header.fst_type != "vector" or header.arc_type not in (COMPACT, EXPANDED):
        raise InputError(f"the arc type {header.arc_type!r} is not {EXPANDED} or {COMPACT}")
    if header.states < 0:
        raise InputError("the header does not give the number of states")
    check_lattice_size(header.states, 0)
    if header.arc_type == COMPACT:
        return _read_compact_body(stream, header)
    fst = read_vector_body(stream, header, max_arcs=MAX_ARCS)
    has_transitions = not np.array_equal(fst.input, fst.output)
    return fst, ((fst.input != 0) & has_transitions).astype(np.int64)


def _read_compact_body(stream: BufferedReader, header: Header) -> tuple[Transducer, Indices]:
    finals = []
    arcs: list[tuple[float, ...]] = []
    for state in range(header.states):
        *final, frames = COMPACT_WEIGHT.unpack(take(stream, 12))
        finals.append(final)
        count = int.from_bytes(_skip_frames(stream, frames, then=8), "little")
        check_limit(len(arcs) + count, MAX_ARCS, "arcs in a lattice")
        for _ in range(count):
            _, label, graph, acoustic, frames = struct.unpack("<iiffi", take(stream, 20))
            target = int.from_bytes(_skip_frames(stream, frames, then=4), "little", signed=True)
            arcs.append((state, target, label, frames, graph, acoustic))
    columns = np.array(arcs, np.float64).reshape(-1, 6)
    sources, targets, labels, durations = columns[:, :4].T
    fst = Transducer.acceptor(
        (sources, targets, labels, columns[:, 4:]),
        header.output_symbols,
        final_cost=np.array(finals, np.float64).reshape(-1, 2),
        start=header.start,
        arc_type=COMPACT,
    )
    return fst, durations.astype(np.int64)


def _skip_frames(stream: BufferedReader, frames: int, *, then: int) -> bytes:
    if not 0 <= frames <= MAX_ARCS:
        raise InputError(f"the archive is damaged: an arc claims {frames:,} frames")
    return take(stream, 4 * frames + then)[-then:]


def _to_lattice(
    fst: Transducer, label: Indices, names: tuple[str, ...], frames: Indices, reading: Reading
) -> Lattice:
    count = len(label)
    if count == 0:
        raise InputError("the lattice is empty: it has no arcs")
    graph, acoustic = np.concatenate([fst.cost, fst.final_cost]).T
    cost = reading.weigh(acoustic, graph)
    # Times need sorted arcs, so each arc goes through sorting labelled with its place in the file.
    numbered = traced_lattice(fst.source, fst.target, cost[:count], cost[count:], fst.start)
    source, target, places, _ = numbered.arcs
    is_epsilon = np.array([name == EPSILON_NAME for name in names])
    label = np.where(is_epsilon[label], EPSILON, label)[places]
    arcs = numbered.arcs._replace(label=label.astype(np.int32))
    lattice = dataclasses.replace(numbered, arcs=arcs, symbols=names)
    if frames.any():
        lasting = arcs._replace(cost=frames[places].astype(np.float64))
        elapsed = forward_costs(dataclasses.replace(lattice, arcs=lasting), summed=False)
        if (elapsed[source] + frames[places] == elapsed[target]).all():
            times = elapsed / (reading.options.frame_rate or FRAME_RATE)
            lattice = dataclasses.replace(lattice, times=times)
        else:
            reading.note("Dropped the times of lattices whose paths disagree about them.")
    return lattice if fst.arc_type == COMPACT else absorb_epsilon_chains(lattice)
