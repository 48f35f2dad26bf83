"""Write wfst_lm/api/keywords.py, through which editors and mypy see the declared options.

Run it after adding or changing an option:

    python tools/generate_keywords.py
"""

import textwrap
from pathlib import Path

from wfst_lm.api.signatures import GROUPS, annotation_of, fields_of, meaning_of

TARGET = Path(__file__).parents[1] / "wfst_lm" / "api" / "keywords.py"
HEAD = '''"""Each function's keywords, written by tools/generate_keywords.py from the options."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from wfst_lm.api.types import ColumnNames, Data, KnownWords, Learned, TranscriptsLike
from wfst_lm.formats.files.access import StrPath
from wfst_lm.fst.binding import Fst

# fmt: off
'''


def source() -> str:
    """A class for each group of options, and one for each function that joins its groups."""
    lines = []
    for group in dict.fromkeys(group for groups in GROUPS.values() for group in groups):
        lines += ["", "", f"class _{group.__name__}(TypedDict, total=False):"]
        for field in fields_of([group]):
            meaning = meaning_of(field).replace("\\", "\\\\").replace('"', "'")
            lines.append(f"    {field.name}: {annotation_of(field)}")
            lines += (f"    {line}" for line in textwrap.wrap(f'"""{meaning}"""', 96))
    for name, groups in GROUPS.items():
        bases = ", ".join(f"_{group.__name__}" for group in groups)
        lines += ["", "", f"class {name}(", f"    {bases}", "):", "    pass"]
    return HEAD + "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(source(), "utf-8")
