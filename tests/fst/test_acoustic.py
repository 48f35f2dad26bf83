import numpy as np
import pytest

from wfst_lm.acoustic.gaussians import NormalInverseWishart
from wfst_lm.acoustic.hdphmm.unit_model import DhdpHmmUnits
from wfst_lm.acoustic.hsmm.durations import NegativeBinomialDurations
from wfst_lm.acoustic.hsmm.model import GaussianHsmm
from wfst_lm.acoustic.lattices import Spans, segment_lattice
from wfst_lm.acoustic.units import Segments
from wfst_lm.fst.acoustic import ComposedUnits, acoustic_transducer, observation_acceptor
from wfst_lm.fst.binding import to_pywrapfst
from wfst_lm.fst.lattices import lattice_to_fst
from wfst_lm.fst.paths import total_cost

pywrapfst = pytest.importorskip("pywrapfst")
SYMBOLS = ("u1", "u2", "u3")


@pytest.fixture(scope="module", params=["hsmm", "dhdphmm"])
def heard(request):
    """A model whose slot 2 is unused, and the densities of an utterance."""
    generator = np.random.default_rng(0)
    labelling = Segments(np.array([4, 9, 12, 18]), np.array([0, 1, 3, 1]))
    means = np.repeat(labelling.units, labelling.durations)[:, None]
    frames = [means + generator.normal(0, 1, (18, 2)) for _ in range(12)]
    if request.param == "hsmm":
        prior = NormalInverseWishart.around(np.concatenate(frames), weight=5, spread=1)
        model = GaussianHsmm(4, prior, NegativeBinomialDurations.for_phones(100))
    else:
        model = DhdpHmmUnits(4, np.concatenate(frames))
    model.resample(frames, [labelling] * len(frames), generator)
    return model, model.log_densities(frames[0])


def test_the_observations_composed_with_a_are_the_unpruned_lattice(heard):
    model, densities = heard
    spans = Spans.between(np.arange(len(densities) + 1), len(densities))
    scores = model.segment_scores(densities, *spans)
    lattice = segment_lattice(spans, scores, SYMBOLS, frame_rate=100)
    regenerated = lattice_to_fst(lattice, arc_type="log64")
    composed = pywrapfst.compose(
        to_pywrapfst(observation_acceptor(densities, "log64")),
        to_pywrapfst(acoustic_transducer(model, SYMBOLS, "log64")),
    )
    assert total_cost(composed) == pytest.approx(total_cost(regenerated), rel=1e-5)
    for units in (["<sil>", "u1", "u3", "u1"], ["u3"], ["u1", "u1"]):
        table = composed.output_symbols().copy()
        compiler = pywrapfst.Compiler(arc_type="log64", isymbols=table, acceptor=True)
        compiler.write("".join(f"{at} {at + 1} {unit}\n" for at, unit in enumerate(units)))
        compiler.write(f"{len(units)}\n")
        string = compiler.compile()
        ours, theirs = (pywrapfst.compose(each, string) for each in (composed, regenerated))
        assert total_cost(ours) == pytest.approx(total_cost(theirs), rel=1e-5)


@pytest.mark.parametrize("boundaries", [range(19), [0, 3, 4, 9, 15, 18]])
def test_a_lattice_made_through_a_has_the_same_arcs(heard, boundaries):
    model, densities = heard
    spans = Spans.between(np.array(boundaries), 12)
    ours, theirs = (
        segment_lattice(spans, each.segment_scores(densities, *spans), SYMBOLS, frame_rate=100)
        for each in (ComposedUnits(model), model)
    )
    assert np.array(ours.arcs) == pytest.approx(np.array(theirs.arcs), rel=1e-5)
    assert np.array_equal(ours.times, theirs.times)
