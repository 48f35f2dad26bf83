"""Picture files of a lattice."""

import shutil
import subprocess
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.lattice.draw import to_dot, to_svg
from wfst_lm.lattice.record import Lattice


def write_picture(path: Path, lattice: Lattice, max_arcs: int) -> None:
    """Draw `lattice` in the format that the path's suffix names."""
    kind = path.suffix.lower().removeprefix(".")
    if kind == "svg":
        write_atomically(path, to_svg(lattice, max_arcs))
    elif kind in ("dot", "gv"):
        write_atomically(path, to_dot(lattice, max_arcs))
    elif kind in ("png", "pdf"):
        write_atomically(path, _render(to_dot(lattice, max_arcs), kind))
    else:
        raise InputError("a picture's name must end in .svg, .dot, .png or .pdf", path.name)


def _render(graph: str, kind: str) -> bytes:
    if shutil.which("dot") is None:
        raise InputError(f"a .{kind} needs Graphviz's `dot` program; an .svg needs nothing")
    result = subprocess.run(["dot", f"-T{kind}"], input=graph.encode(), capture_output=True)
    if result.returncode:
        raise InputError(f"Graphviz failed: {result.stderr.decode(errors='replace').strip()}")
    return result.stdout
