"""What `phones recognize` writes."""

from collections.abc import Mapping
from pathlib import Path

from wfst_lm.acoustic.phones.recognition import Recognition
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.ctm import write_ctm
from wfst_lm.formats.context import listed
from wfst_lm.formats.writing import write_lattices
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.pack import LatticePack


def write_recognitions(folder: Path, results: Mapping[str, Recognition | None]) -> list[str]:
    """Write `units.ctm` and `lattices/`, and give notes on the recordings without a result."""
    found = {name: result for name, result in results.items() if result is not None}
    too_short = [name for name in results if name not in found]
    if not found:
        raise InputError(f"every recording is too short for any phone: {listed(too_short)}")
    lattices = [result.lattice for result in found.values()]
    corpus = LatticeCorpus(
        ids=tuple(found),
        kind="lattices",
        symbols=lattices[0].symbols,
        pack=LatticePack.from_lattices(lattices),
    )
    write_lattices(corpus, folder / "lattices", "slf")  # The one format that keeps real times.
    write_ctm(folder / "units.ctm", {name: result.phones for name, result in found.items()})
    return [f"Too short for any phone, so left out: {listed(too_short)}."] if too_short else []
