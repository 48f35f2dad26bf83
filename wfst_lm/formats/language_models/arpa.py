"""Back-off n-gram models in the ARPA format."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_exact_lines
from wfst_lm.formats.files.head import read_head
from wfst_lm.formats.foreign import refuse_foreign

BEGIN = "<s>"
END = "</s>"
UNKNOWN = "<unk>"
LOG10_ZERO = -99.0
"""What the format writes for a probability of zero."""

Ngram = tuple[str, ...]

_LARGEST_LOG10 = 200.0  # Sphinx writes back-off weights of 99.999.
_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,12})")
_SECTION = re.compile(r"\\(\d{1,3})-grams:")
_FIELD = re.compile(r"[^ \t]+")


@dataclass(frozen=True, eq=False)
class BackoffModel:
    """P(w | h) is the entry for h w if there is one, or else h's back-off times P(w | h[1:])."""

    ngrams: Mapping[Ngram, tuple[float, float]]
    """The log10 probability and the log10 back-off weight. Tokens hold no space or tab."""

    def counts(self) -> list[int]:
        """The number of n-grams of each order, from 1."""
        sizes = Counter(map(len, self.ngrams))
        return [sizes[order] for order in range(1, max(sizes, default=0) + 1)]

    def words(self) -> list[str]:
        """The vocabulary, without the marks for the edges of a sentence and for unknown words."""
        return [x[0] for x in self.ngrams if len(x) == 1 and x[0] not in (BEGIN, END, UNKNOWN)]

    def log10_probability(self, history: Ngram, token: str) -> float:
        """Minus infinity for a token outside the vocabulary."""
        backoff = 0.0
        for start in range(len(history) + 1):
            if entry := self.ngrams.get((*history[start:], token)):
                return backoff + entry[0]
            backoff += self.ngrams.get(history[start:], (0.0, 0.0))[1]
        return -math.inf


def read_arpa(path: Path, encoding: str | None = None) -> BackoffModel:
    if "\\data\\" not in (head := read_head(path, encoding)).rows:
        refuse_foreign(head, "an ARPA model", "give the model in ARPA's text form")
        if head.data and not head.is_text:
            raise InputError("this is a binary file, and not an ARPA model", path)
    lines = [line.strip(" \t\x1a") for line in read_exact_lines(path, encoding)]
    found = Counter[int]()
    ngrams: dict[Ngram, tuple[float, float]] = {}
    for number, ngram, weights in parse_entries(lines, path):
        if ngram in ngrams and ngram not in ((BEGIN,), (END,), (UNKNOWN,)):
            raise InputError(f"the n-gram {' '.join(ngram)!r} is listed twice", path, number)
        # Recipes add these marks with the probability 1, whether or not the model has them.
        ngrams[ngram] = min(weights, ngrams.get(ngram, weights))
        found[len(ngram)] += 1
    if "\\end\\" not in lines:
        raise InputError("the file is cut short: there is no \\end\\ line", path)
    declared = {int(count[1]): int(count[2]) for count in filter(None, map(_COUNT.match, lines))}
    _check_counts(found, declared, path)
    return BackoffModel(ngrams)


def parse_entries(lines: list[str], path: Path) -> Iterator[tuple[int, Ngram, tuple[float, float]]]:
    """Each n-gram, after its line number. Nothing checks that they are complete or distinct."""
    if "\\data\\" not in lines:
        raise InputError("not an ARPA model: there is no \\data\\ line", path)
    start = lines.index("\\data\\") + 1
    order = 0
    for number, line in enumerate(lines[start:], start + 1):
        if line == "\\end\\":
            return
        if section := _SECTION.fullmatch(line):
            order = int(section[1])
        elif line and not (order == 0 and _COUNT.fullmatch(line)):
            yield number, *_parse_entry(line, order, path, number)


def _parse_entry(
    line: str, order: int, path: Path, number: int
) -> tuple[Ngram, tuple[float, float]]:
    if order == 0:
        raise InputError("expected 'ngram N=COUNT' or '\\1-grams:'", path, number)
    fields = _FIELD.findall(line)
    if len(fields) - order not in (1, 2):
        cause = f"expected a log probability, {order} token(s) and perhaps a back-off weight"
        raise InputError(cause, path, number)
    try:
        probability = float(fields[0])
        backoff = float(fields[-1]) if len(fields) == order + 2 else 0.0
    except ValueError:
        raise InputError("a weight is not a number", path, number) from None
    if not (probability < _LARGEST_LOG10 and backoff < _LARGEST_LOG10):
        raise InputError("a weight is NaN or far too large", path, number)
    return tuple(fields[1 : order + 1]), (max(probability, LOG10_ZERO), max(backoff, LOG10_ZERO))


def _check_counts(held: Mapping[int, int], declared: dict[int, int], path: Path) -> None:
    for order in sorted(declared.keys() | held.keys()):
        claimed, found = declared.get(order, 0), held.get(order, 0)
        if claimed != found:
            raise InputError(f"the header counts {claimed} {order}-grams, but {found} follow", path)
    if not held.get(1):
        raise InputError("the model has no unigrams", path)


def write_arpa(path: Path, model: BackoffModel) -> None:
    counts = model.counts()
    counts += [0] * (2 - len(counts))  # KenLM refuses a file with no section for bigrams.
    sections: list[list[str]] = [[] for _ in counts]
    for ngram, (probability, backoff) in model.ngrams.items():
        line = f"{max(probability, LOG10_ZERO):.7g}\t{' '.join(ngram)}"
        if backoff and len(ngram) < len(counts):
            line += f"\t{max(backoff, LOG10_ZERO):.7g}"
        sections[len(ngram) - 1].append(line)
    lines = ["\\data\\", *(f"ngram {order}={count}" for order, count in enumerate(counts, 1))]
    for order, section in enumerate(sections, 1):
        lines += ["", f"\\{order}-grams:", *section]
    write_atomically(path, "\n".join([*lines, "", "\\end\\", ""]))
