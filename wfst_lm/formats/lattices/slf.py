"""HTK's Standard Lattice Format, and PocketSphinx's dialect of it."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading, index_names
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.limits import check_lattice_size
from wfst_lm.formats.lattices.alphabet import NULL_NAMES
from wfst_lm.formats.lattices.arc_lines import parse_integers, parse_reals
from wfst_lm.formats.lattices.openfst import to_transducer
from wfst_lm.formats.registry import POCKETSPHINX_MARK
from wfst_lm.formats.symbols import PAUSE_NAME, SymbolTable, escape_whitespace, table_name
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.record import Floats, Indices, Lattice

_NULL = "!NULL"
_SHORT_NAMES = {
    "NODES": "N",
    "LINKS": "L",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "acoustic": "a",
    "language": "l",
    "time": "t",
}
# Quotes group only when they enclose a whole value: words hold bare quotes too.
_FIELD = re.compile(r'(?<!\S)(\w+)=("(?:\\.|[^"\\=])*"(?!\S)|\S*)')
_ESCAPE = re.compile(rb"""\\([0-3][0-7]{2}|["'\\])""")


class _Section(NamedTuple):
    """The fields of the header's, the nodes' or the links' lines."""

    rows: list[dict[str, str]]
    lines: list[int]

    def integers(self, name: str) -> Indices:
        return parse_integers([row.get(name, "") for row in self.rows], self.lines, f"{name}=")

    def reals(self, name: str, default: str) -> Floats:
        return parse_reals([row.get(name, default) for row in self.rows], self.lines, f"{name}=")

    def having(self, name: str) -> "_Section":
        places = [place for place, row in enumerate(self.rows) if name in row]
        return _Section([self.rows[at] for at in places], [self.lines[at] for at in places])

    def setting(self, name: str, default: float) -> float:
        given = self.having(name).reals(name, "")
        if not np.isfinite(given).all():
            raise InputError(f"{name}= must be finite")
        return float(given[0]) if len(given) else default


def read_slf(path: Path, reading: Reading) -> Lattice:
    lines = read_lines(path, reading.options.encoding)
    header, nodes, links = _split_sections(lines)
    _check_counts(header, nodes, links)
    numbers = nodes.integers("I")
    place = {number: index for index, number in enumerate(numbers.tolist())}
    if len(place) < len(numbers):
        raise InputError("a node is defined twice; a file must hold one lattice")
    source, target = (_find_nodes(links, name, place) for name in "SE")
    starts, ends = (_find_nodes(header.having(name), name, place) for name in ("start", "end"))
    starts = starts[:1] if len(starts) else np.setdiff1d(source, target)
    ends = ends[:1] if len(ends) else np.setdiff1d(target, source)
    if len(starts) == 0 or len(ends) == 0:
        raise InputError("the lattice has a cycle; lattices must be acyclic")
    if len(starts) > 1:
        raise InputError("several nodes have no link into them; name the first with start=")

    node_words = [row.get("W", _NULL) for row in nodes.rows]
    by_source = any(POCKETSPHINX_MARK in line for line in lines[:20])
    if by_source:  # PocketSphinx writes silence and noise as !NULL.
        node_words = [PAUSE_NAME if word == _NULL else word for word in node_words]
        if not header.having("wdpenalty").rows:
            reading.note("PocketSphinx's scores have no insertion penalty; wdpenalty= adds one.")
    owners = (source if by_source else target).tolist()
    words = [row.get("W", node_words[at]) for row, at in zip(links.rows, owners, strict=True)]
    cost = _link_costs(header, links, words, reading)
    times = _node_times(nodes, source, target, reading)

    # No link carries the word of PocketSphinx's last node, or of HTK's first.
    outer = int(ends[0] if by_source else starts[0])
    if node_words[outer] not in NULL_NAMES:
        added = len(numbers)
        source = np.append(source, outer if by_source else added)
        target = np.append(target, added if by_source else outer)
        words, cost = [*words, node_words[outer]], np.append(cost, 0.0)
        starts, ends = (starts, np.array([added])) if by_source else (np.array([added]), ends)
        if times is not None:  # The last word's end is not in the file: allow it three frames.
            times = np.append(times, times[outer] + 0.03 if by_source else min(times[outer], 0.0))

    final_cost = np.full(len(numbers) + 1, np.inf)
    final_cost[ends] = 0.0
    label, names = index_names(words)
    return build_lattice(
        source,
        target,
        label,
        cost,
        final_cost,
        start=int(starts[0]),
        symbols=tuple(map(_unquote, names)),
        times=None if times is None else np.resize(times, len(final_cost)),
    )


def format_slf(lattice: Lattice, table: SymbolTable, name: str) -> str:
    """SLF with words on links and natural logarithms."""
    fst, times = to_transducer(lattice), lattice.times
    columns = (column.tolist() for column in (fst.source, fst.target, fst.output, fst.cost))
    links = list(zip(*columns, strict=True))
    finals = np.flatnonzero(np.isfinite(fst.final_cost)).tolist()
    end = len(fst.final_cost) - 1
    if finals != [end] or fst.final_cost[end] or not links:  # SLF has one end node, with no cost.
        end += 1
        links += [(node, end, 0, fst.final_cost[node]) for node in finals]
        times = None if times is None else np.append(times, times.max())
    words = {label: _quote(table[label]) if label else _NULL for label in {0, *fst.output.tolist()}}
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={_quote(escape_whitespace(name))}",
        f"start=0\nend={end}\nN={end + 1}\tL={len(links)}",
    ]
    for node in range(end + 1):
        lines.append(f"I={node}" if times is None else f"I={node}\tt={times[node]:.10g}")
    for number, (source, target, label, cost) in enumerate(links):
        lines.append(f"J={number}\tS={source}\tE={target}\tW={words[label]}\ta={0 - cost:.12g}")
    return "\n".join(lines) + "\n"


def _split_sections(lines: Sequence[str]) -> tuple[_Section, _Section, _Section]:
    header, nodes, links = (_Section([], []) for _ in range(3))
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith("#"):
            continue
        row = {_SHORT_NAMES.get(name, name): value for name, value in _FIELD.findall(line)}
        if not row:
            raise InputError("an SLF line must be fields of the form name=value", line=number)
        if row.get("W") in ("", '""'):
            raise InputError("W= has no word", line=number)
        if "SUBLAT" in row:
            raise InputError("sub-lattices are not supported; expand them first", line=number)
        section = links if "J" in row else nodes if "I" in row else header
        section.rows.append(row)
        section.lines.append(number)
    return header, nodes, links


def _check_counts(header: _Section, nodes: _Section, links: _Section) -> None:
    for name, section, what in (("N", nodes, "nodes"), ("L", links, "links")):
        for claimed in header.having(name).integers(name):
            if claimed != len(section.rows):
                raise InputError(
                    f"the header claims {claimed:,} {what} but the file holds "
                    f"{len(section.rows):,}; is it truncated?"
                )
    if not links.rows:
        raise InputError("the lattice is empty: it has no links")
    check_lattice_size(len(nodes.rows), len(links.rows))


def _find_nodes(section: _Section, name: str, place: dict[int, int]) -> Indices:
    numbers = section.integers(name).tolist()
    found = np.array([place.get(number, -1) for number in numbers], np.int64)
    if len(missing := np.flatnonzero(found < 0)):
        cause = f"{name}={numbers[missing[0]]} is a node that is not defined"
        raise InputError(cause, line=section.lines[missing[0]])
    return found


def _link_costs(header: _Section, links: _Section, words: list[str], reading: Reading) -> Floats:
    """−(a·acscale + l·lmscale + r·prscale + wdpenalty), in nats, with `l` as the user asks."""
    base = header.setting("base", math.e)
    if base < 0 or base == 1:
        raise InputError(f"base={base:g} is not the base of a logarithm")

    def to_cost(score: Floats) -> Floats:
        if base == 0 and (score < 0).any():
            raise InputError("with base=0 scores are probabilities, which cannot be negative")
        return -np.log(score) if base == 0 else -score * math.log(base)

    def scaled(name: str, scale_name: str) -> Floats:
        scale = header.setting(scale_name, 1.0)
        cost = to_cost(links.reals(name, "1" if base == 0 else "0"))
        return scale * cost if scale else np.zeros(len(cost))

    acoustic = scaled("a", "acscale") + scaled("r", "prscale")
    cost = reading.weigh(acoustic, scaled("l", "lmscale"))
    if penalty := header.setting("wdpenalty", 0.0):
        cost += to_cost(np.array([penalty])) * [word != _NULL for word in words]
    return cost


def _node_times(
    nodes: _Section, source: Indices, target: Indices, reading: Reading
) -> Floats | None:
    timed = nodes.having("t")
    times = timed.reals("t", "")
    if len(times) == len(nodes.rows) and (times[source] <= times[target]).all():
        return times if times.any() else None
    if timed.rows:
        reading.note("Dropped the times of lattices in which some are missing or run backwards.")
    return None


def _unquote(word: str) -> str:
    if len(word) > 2 and word[0] == word[-1] == '"':
        word = word[1:-1]
    # HTK writes the bytes of a character outside ASCII in octal.
    return table_name(
        _ESCAPE.sub(
            lambda match: bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1],
            word.encode(),
        )
    )


def _quote(word: str) -> str:
    return re.sub(r"""\\|^["']""", r"\\\g<0>", word)
