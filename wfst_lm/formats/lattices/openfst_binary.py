"""OpenFst's binary files, read and written with NumPy alone."""

import io
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.files.limits import MAX_SYMBOL_BYTES, check_limit
from wfst_lm.formats.symbols import SymbolTable, table_name
from wfst_lm.lattice.record import Floats, Indices, Labels

MAGIC = struct.pack("<i", 2125659606)
_TABLE_MAGIC = struct.pack("<i", 2125658996)
_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS, _IS_ALIGNED = 1, 2, 4
_EXPANDED_AND_MUTABLE = 3
_BLOCK_BYTES = 1 << 24
_TRUNCATED = "the file is truncated or damaged: it holds less than it claims"
_WEIGHTS: dict[str, Any] = {"standard": "<f4", "log": "<f4", "log64": "<f8", "lattice4": "2<f4"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Transducer:
    """A weighted transducer, which may have cycles, with OpenFst's labels: 0 is ε."""

    source: Labels
    target: Labels
    input: Labels
    output: Labels
    cost: Floats
    """One an arc. Kaldi's arc types have two columns, graph and acoustic, here and below."""
    final_cost: Floats
    """One a state; infinite where the state is not final."""
    start: int = 0
    arc_type: str = "standard"
    """`standard`, `log` or `log64`."""
    input_symbols: SymbolTable | None = None
    output_symbols: SymbolTable | None = None

    @classmethod
    def of(cls, *parts: Iterable[NDArray[Any]], **fields: Any) -> Self:
        """From sets of arcs, each laid out as `arcs` is, in any types of number."""
        *labels, cost = map(np.concatenate, zip(*parts, strict=True))
        source, target, read, written = (each.astype(np.int32, copy=False) for each in labels)
        return cls(source=source, target=target, input=read, output=written, cost=cost, **fields)

    @classmethod
    def acceptor(
        cls, arcs: Iterable[NDArray[Any]], table: SymbolTable | None, **fields: Any
    ) -> Self:
        """It writes what it reads. The arcs are sources, targets, labels and costs."""
        source, target, label, cost = arcs
        both_sides = source, target, label, label, cost
        return cls.of(both_sides, input_symbols=table, output_symbols=table, **fields)

    @property
    def arcs(self) -> tuple[Labels, Labels, Labels, Labels, Floats]:
        return self.source, self.target, self.input, self.output, self.cost


class Header(NamedTuple):
    fst_type: str
    arc_type: str
    aligned: bool
    start: int
    states: int
    """−1 if the writer did not know."""
    arcs: int
    """Only a const FST gives this."""
    input_symbols: SymbolTable | None
    output_symbols: SymbolTable | None


def parse_fst(data: bytes) -> Transducer:
    """Read a `vector` or `const` FST with `standard`, `log` or `log64` arcs."""
    stream = io.BytesIO(data)
    header = read_header(stream)
    if 12 * header.states > len(data):
        raise InputError(f"the file is truncated: its header claims {header.states:,} states")
    return read_body(stream, header, max_arcs=len(data))


def read_body(stream: IO[bytes], header: Header, *, max_arcs: int) -> Transducer:
    if header.arc_type not in ("standard", "log", "log64"):
        raise InputError(f"the arc type {header.arc_type!r} is not standard, log or log64")
    if header.fst_type == "const":
        return _read_const_body(stream, header)
    if header.fst_type == "vector":
        return read_vector_body(stream, header, max_arcs=max_arcs)
    raise InputError(f"the FST type {header.fst_type!r} is not vector or const; use fstconvert")


def serialize_fst(transducer: Transducer) -> bytes:
    """The bytes of a `vector` FST. Each state's arcs keep their order."""
    weight = _WEIGHTS[transducer.arc_type]
    states = np.empty(len(transducer.final_cost), _vector_state(weight))
    states["final_cost"] = transducer.final_cost
    states["arcs"] = np.bincount(transducer.source, minlength=len(states))
    order = np.argsort(transducer.source, kind="stable")
    arcs = np.empty(len(order), _arc(weight))
    for name in ("input", "output", "cost", "target"):
        arcs[name] = getattr(transducer, name)[order]

    # Each state's record is followed by its arcs. Both are whole numbers of 32-bit words.
    sizes = np.column_stack([np.full(len(states), states.itemsize), states["arcs"] * arcs.itemsize])
    in_state = np.repeat(np.tile([True, False], len(states)), sizes.ravel() // 4)
    body = np.empty(len(in_state), np.uint32)
    body[in_state], body[~in_state] = states.view(np.uint32), arcs.view(np.uint32)
    return serialize_header(transducer) + body.tobytes()


def serialize_header(transducer: Transducer) -> bytes:
    tables = {
        _HAS_INPUT_SYMBOLS: transducer.input_symbols,
        _HAS_OUTPUT_SYMBOLS: transducer.output_symbols,
    }
    present = {flag: table for flag, table in tables.items() if table is not None}
    counts = transducer.start, len(transducer.final_cost), 0
    fields = struct.pack("<iiQqqq", 2, sum(present), _EXPANDED_AND_MUTABLE, *counts)
    types = _pack_string("vector") + _pack_string(transducer.arc_type)
    return b"".join([MAGIC, types, fields, *map(_pack_table, present.values())])


def read_header(stream: IO[bytes]) -> Header:
    if take(stream, 4) != MAGIC:
        raise InputError("this is not an OpenFst binary file")
    fst_type, arc_type = (read_string(stream).decode(errors="replace") for _ in range(2))
    version, flags, _, start, states, arcs = struct.unpack("<iiQqqq", take(stream, 40))
    if states < -1:
        raise InputError(f"the file is damaged: its header claims {states:,} states")
    inputs = _read_table(stream) if flags & _HAS_INPUT_SYMBOLS else None
    outputs = _read_table(stream) if flags & _HAS_OUTPUT_SYMBOLS else None
    aligned = version == 1 or bool(flags & _IS_ALIGNED)
    return Header(fst_type, arc_type, aligned, start, states, arcs, inputs, outputs)


def read_vector_body(stream: IO[bytes], header: Header, *, max_arcs: int) -> Transducer:
    state_type, arc_type = _vector_state(_WEIGHTS[header.arc_type]), _arc(_WEIGHTS[header.arc_type])
    state_bytes, arc_bytes = bytearray(), bytearray()
    states = arcs = 0
    state_size, arc_size = state_type.itemsize, arc_type.itemsize
    while states != header.states:
        if len(record := stream.read(state_size)) < state_size:
            if not record and header.states < 0:
                break
            raise InputError(_TRUNCATED)
        count = int.from_bytes(record[-8:], "little")
        states, arcs = states + 1, arcs + count
        if arcs > max_arcs:
            raise InputError(
                f"the file is truncated, damaged or too large: it claims {arcs:,} arcs"
            )
        state_bytes += record
        arc_bytes += take(stream, count * arc_size)
    records = np.frombuffer(state_bytes, state_type), np.frombuffer(arc_bytes, arc_type)
    return _assemble(header, *records)


def take(stream: IO[bytes], count: int) -> bytes:
    """Exactly `count` bytes. A false count costs no more memory than the stream holds."""
    if count > _BLOCK_BYTES:
        sizes = (min(_BLOCK_BYTES, count - done) for done in range(0, count, _BLOCK_BYTES))
        return b"".join(take(stream, size) for size in sizes)
    if count < 0 or len(data := stream.read(count)) < count:
        raise InputError(_TRUNCATED)
    return data


def _read_const_body(stream: IO[bytes], header: Header) -> Transducer:
    weight = _WEIGHTS[header.arc_type]
    counts = [(name, "<u4") for name in ("first", "arcs", "input_epsilons", "output_epsilons")]

    def read_records(dtype: np.dtype[Any], count: int) -> NDArray[Any]:
        if header.aligned:
            take(stream, -stream.tell() % 16)
        return np.frombuffer(take(stream, count * dtype.itemsize), dtype)

    states = read_records(np.dtype([("final_cost", weight), *counts]), header.states)
    arcs = read_records(_arc(weight, padded=True), header.arcs)
    ends = np.cumsum(states["arcs"], dtype=np.int64)
    if (states["first"] != ends - states["arcs"]).any() or states["arcs"].sum() != len(arcs):
        raise InputError("the file is damaged: its states and arcs do not match")
    return _assemble(header, states, arcs)


def _assemble(header: Header, states: NDArray[Any], arcs: NDArray[Any]) -> Transducer:
    targets: Indices = arcs["target"]
    if len(outside := targets[(targets < 0) | (targets >= len(states))]):
        raise InputError(f"an arc leads to state {outside[0]}, which does not exist")
    if not -1 <= header.start < len(states):
        raise InputError(f"the start is state {header.start}, which does not exist")
    if (arcs["input"] < 0).any() or (arcs["output"] < 0).any():
        raise InputError("an arc has a negative label")
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN would warn.
        cost, final_cost = arcs["cost"].astype(float), states["final_cost"].astype(float)
    return Transducer(
        source=np.repeat(np.arange(len(states), dtype=np.int32), states["arcs"]),
        target=arcs["target"].copy(),
        input=arcs["input"].copy(),
        output=arcs["output"].copy(),
        cost=cost,
        final_cost=final_cost,
        start=header.start,
        arc_type=header.arc_type,
        input_symbols=header.input_symbols,
        output_symbols=header.output_symbols,
    )


def _vector_state(weight: str) -> np.dtype[Any]:
    return np.dtype([("final_cost", weight), ("arcs", "<i8")])


def _arc(weight: str, *, padded: bool = False) -> np.dtype[Any]:
    fields = [("input", "<i4"), ("output", "<i4"), ("cost", weight), ("target", "<i4")]
    return np.dtype(fields, align=padded)


def read_string(stream: IO[bytes], prefix: bytes = b"") -> bytes:
    """A length and so many bytes. `prefix` is the length, if it has been read already."""
    length = int.from_bytes(prefix or take(stream, 4), "little")
    check_limit(length, MAX_SYMBOL_BYTES, "bytes in a name")
    return take(stream, length)


def _read_table(stream: IO[bytes]) -> SymbolTable:
    if take(stream, 4) != _TABLE_MAGIC:
        raise InputError("the file's symbol table is damaged")
    read_string(stream)
    _, size = struct.unpack("<qq", take(stream, 16))
    table = {}
    for _ in range(size):
        if not (name := table_name(read_string(stream))):
            raise InputError("the file's symbol table has an empty name")
        table[int.from_bytes(take(stream, 8), "little", signed=True)] = name
    return table


def _pack_string(text: str) -> bytes:
    data = text.encode()
    return struct.pack("<i", len(data)) + data


def _pack_table(table: SymbolTable) -> bytes:
    sizes = struct.pack("<qq", max(table, default=-1) + 1, len(table))
    entries = (_pack_string(name) + struct.pack("<q", number) for number, name in table.items())
    return b"".join([_TABLE_MAGIC, _pack_string("symbols"), sizes, *entries])
