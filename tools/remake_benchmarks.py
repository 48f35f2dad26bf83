"""Remake the tables in docs/benchmarks, by running the commands that their pages give.

    python tools/remake_benchmarks.py DATA --peer PATH/TO/latticelm [--pages text speed]

A command is a line of a page that begins with `$ python`. The Markdown tables that it
prints replace the page's later tables that have the same header, each as soon as it is whole.
"""

import argparse
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "docs" / "benchmarks"
_COMMAND = re.compile(r"^\$ python ((?:.*\\\n)*.*)$", re.MULTILINE)
_TABLE = re.compile(r"(?:^\|.*\|\n)+", re.MULTILINE)


def with_tables(page: str, start: int, output: str) -> str:
    """The page with each table of `output` in the place of a later one that has its header."""
    new = _TABLE.findall(output)

    def replaced(old: re.Match[str]) -> str:
        header = old[0].partition("\n")[0]
        same = [at for at, table in enumerate(new) if table.partition("\n")[0] == header]
        return new.pop(same[0]) if same else old[0]

    page = page[:start] + _TABLE.sub(replaced, page[start:])
    if new:
        raise SystemExit(f"The page has no place for\n{new[0]}\nThe whole output was\n{output}")
    return page


def run_into(path: Path, index: int, arguments: list[str]) -> None:
    """Run the page's command of this index. The page may be edited meanwhile."""

    def place(output: str) -> None:
        page = path.read_text("utf-8")
        start = list(_COMMAND.finditer(page))[index].end()
        path.write_text(with_tables(page, start, output), "utf-8")

    output = ""
    with subprocess.Popen(arguments, cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8") as process:
        for line in process.stdout or ():
            output += line
            if not line.strip():
                place(output)
    if process.returncode:
        raise SystemExit(f"{path.name}: {shlex.join(arguments)} failed, after printing\n{output}")
    place(output)


def remake(path: Path, places: dict[str, str], record: Path) -> None:
    """Commands that the `record` lists have finished, and are not run again."""
    record.touch()
    for index, command in enumerate(_COMMAND.findall(path.read_text("utf-8"))):
        line = re.sub("|".join(places), lambda name: places[name[0]], command.replace("\\\n", ""))
        if line not in record.read_text("utf-8").splitlines():
            print(f"{path.name}: {line}", file=sys.stderr)
            run_into(path, index, [sys.executable, "-u", *shlex.split(line)])
            with record.open("a", encoding="utf-8") as stream:
                print(line, file=stream)


def main() -> None:
    pages = sorted(path.stem for path in PAGES.glob("*.md") if path.stem != "README")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--peer", type=Path, required=True, help="the latticelm program")
    parser.add_argument("--pages", nargs="+", choices=pages, default=pages)
    parser.add_argument("--keep", type=Path, help="a folder for the runs, to go on after a stop")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (runs := options.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        places = {"DATA": options.data, "PATH/TO/latticelm": options.peer, "RUNS": runs}
        quoted = {key: shlex.quote(str(path.resolve())) for key, path in places.items()}
        for name in options.pages:
            remake(PAGES / f"{name}.md", quoted, runs / "finished.txt")


if __name__ == "__main__":
    main()
