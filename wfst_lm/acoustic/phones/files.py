"""What `phones recognize` writes."""

from collections.abc import Mapping
from pathlib import Path

from wfst_lm.acoustic.phones.recognition import Recognition
from wfst_lm.formats.ctm import write_ctm
from wfst_lm.formats.writing import write_lattices
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.pack import LatticePack


def write_recognitions(folder: Path, found: Mapping[str, Recognition]) -> None:
    """Write `units.ctm` and `lattices/`."""
    lattices = [result.lattice for result in found.values()]
    corpus = LatticeCorpus(
        ids=tuple(found),
        kind="lattices",
        symbols=lattices[0].symbols,
        pack=LatticePack.from_lattices(lattices),
    )
    write_lattices(corpus, folder / "lattices", "slf")  # The one format that keeps real times.
    write_ctm(folder / "units.ctm", {name: result.phones for name, result in found.items()})
