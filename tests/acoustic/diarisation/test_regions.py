"""Made-up segments, whose voices and languages are known."""

from itertools import product

import numpy as np
import pytest

from wfst_lm.acoustic.diarisation.classification import smoothed
from wfst_lm.acoustic.diarisation.regions import find_regions, users_regions
from wfst_lm.acoustic.diarisation.segments import Segments
from wfst_lm.acoustic.diarisation.tuning import TUNING
from wfst_lm.annotations.record import HeldWord, Statements, Utterance
from wfst_lm.lattice.words import Region

VOICES = dict(zip("ABIS", np.random.default_rng(0).normal(0, 1.5, (4, 60)), strict=True))
TURNS = "AABABIAB" * 15
"""Two speakers of the language, and an interviewer. Each turn is two seconds in every four."""


def segments_of(turns, sure=None, channels=None, voices=VOICES):
    """`sure` gives, for a turn's place and speaker, the language that Whisper is sure of."""
    generator, count = np.random.default_rng(1), len(turns)
    shares = generator.dirichlet(np.ones(20), count)
    for at, speaker in enumerate(turns):
        if (language := sure(at, speaker) if sure else None) is not None:
            shares[at] = 0.02 * shares[at] + 0.98 * np.eye(20)[language]
    return Segments(
        np.array([(4.0 * at + 1, 4.0 * at + 3) for at in range(count)]),
        np.array([voices[x] for x in turns]) + generator.normal(size=(count, 60)),
        np.log(shares),
        np.full(count, 0.9),
        np.array([(channels or {}).get(x, -1) for x in turns]),
        np.zeros((0, 2)),
        np.array([]),
    )


def said(at, kind, speaker=""):
    return Region(4.0 * at + 0.9, 4.0 * at + 3.1, kind, speaker)


def transcribed(turns=TURNS, count=40):
    return [said(at, "speech", x) for at, x in enumerate(turns[:count]) if x in "AB"]


def heard(segments, given=(), earlier=None, finds_foreign=True):
    """A letter for each turn: its speaker, ? for nobody, F if foreign and N if noise."""
    regions, examples = find_regions(
        {"r": segments}, {"r": 1e4}, {"r": sorted(given)}, earlier, finds_foreign=finds_foreign
    )
    rows = [next(x for x in regions["r"] if x.begin < at < x.end) for at in segments.spans.mean(1)]
    found = "".join(x.speaker or "?" if x.kind == "speech" else x.kind[0].upper() for x in rows)
    return found, examples


def interviewer(at, speaker):
    return 3 if speaker == "I" and at != 61 else None


def test_speakers_and_another_language_are_found_and_new_recordings_are_treated_alike():
    found, examples = heard(segments_of(TURNS, interviewer), transcribed())
    assert found == TURNS.replace("I", "F")
    assert heard(segments_of("BIA"), earlier=examples)[0] == "BFA"


def test_with_no_examples_nobody_is_named():
    found, _ = heard(segments_of(TURNS, interviewer))
    assert found == "".join("F" if x == "I" else "?" for x in TURNS)


def test_a_voice_that_has_no_examples_is_drafted_under_no_name():
    assert heard(segments_of(TURNS + "SS", interviewer), transcribed())[0].endswith("B??")


def test_all_speech_drafts_the_interviewer_except_where_the_user_says_not_to():
    given = [*transcribed(), said(5, "foreign")]
    found, _ = heard(segments_of(TURNS, interviewer), given, finds_foreign=False)
    assert [at for at, x in enumerate(found) if x == "F"] == [5]


@pytest.mark.parametrize("given", [[], transcribed()])
@pytest.mark.parametrize("every", [1, 4])
def test_a_language_that_the_users_resembles_is_not_foreign(given, every):
    segments = segments_of(TURNS, lambda at, x: 3 if x == "I" else 7 if at % every == 0 else None)
    assert [x == "F" for x in heard(segments, given)[0]] == [x == "I" for x in TURNS]


@pytest.mark.parametrize("mistaken", [(60, 64), (60, 64, 65, 67, 72)])
def test_a_few_stray_verdicts_do_not_make_a_speaker_foreign(mistaken):
    turns = TURNS.replace("I", "A")
    segments = segments_of(turns, lambda at, _: 7 if at in mistaken else None)
    found = heard(segments, transcribed(turns))[0]
    assert {at for at, x in enumerate(found) if x == "F"} <= set(mistaken)


@pytest.mark.parametrize("kind", ["foreign", "noise"])
def test_a_few_marks_teach_what_whisper_cannot_tell(kind):
    given = [*transcribed(), *(said(at, kind) for at in (5, 13, 21))]
    assert heard(segments_of(TURNS), given)[0] == TURNS.replace("I", kind[0].upper())


def test_the_user_overrules_the_language_and_the_speaker():
    given = [*transcribed(), said(45, "speech", "B"), said(48, "speech", "B"), said(49, "unclear")]
    found, _ = heard(segments_of(TURNS, interviewer), given)
    assert found[45] + found[48] + found[49] + found[53] == "BBUF"


def test_channels_tell_apart_voices_that_sound_alike():
    turns, alike = TURNS.replace("I", "A"), dict.fromkeys("AB", VOICES["A"])
    assert heard(segments_of(turns, voices=alike), transcribed(turns))[0] != turns
    segments = segments_of(turns, channels={"A": 1, "B": 0}, voices=alike)
    assert heard(segments, transcribed(turns))[0] == turns


def test_regions_keep_their_margins_and_never_overlap():
    given = [Region(2.5, 5.1, "speech", "A")]
    regions, _ = find_regions(
        {"r": segments_of("AAA")}, {"r": 11.1}, {"r": given}, None, finds_foreign=True
    )
    assert [x[:2] for x in regions["r"]] == [(0.75, 2.5), (2.5, 5.1), (5.1, 7.25), (8.75, 11.1)]


def test_a_pause_that_the_margins_do_not_cover_ends_a_region():
    segments = segments_of("AAA")._replace(spans=np.array([(1, 3), (3.4, 5), (5.6, 8)]))
    regions, _ = find_regions({"r": segments}, {"r": 9}, {}, None, finds_foreign=True)
    assert [x[:2] for x in regions["r"]] == [(0.75, 5.25), (5.35, 8.25)]


def test_marks_lie_over_utterances_and_times_alone_say_nothing():
    spoken = Utterance(0, 4, "A", "kala"), Utterance(3, 6, "B"), Utterance(7, 8)
    statements = Statements(spoken, (HeldWord(9, 10, "ka"),), marks=(Region(1, 2, "noise"),))
    assert users_regions(statements) == [
        (0, 1, "speech", "A"),
        (1, 2, "noise", ""),
        (2, 4, "speech", "A"),
        (4, 6, "speech", "B"),
        (9, 10, "speech", ""),
    ]


@pytest.mark.parametrize("seed", range(10))
def test_the_smoothed_path_is_the_best_of_all(seed):
    generator = np.random.default_rng(seed)
    scores, gaps = generator.uniform(-6, 0, (6, 3)), generator.uniform(0, 1, 6)
    begins = np.cumsum(gaps + 2)
    least, most = TUNING.switch
    costs = least + (most - least) * np.exp(-gaps[1:] / TUNING.switch_decay)
    paths = [np.array(x) for x in product(range(3), repeat=6) if x[2] == 1]
    best = max(paths, key=lambda x: scores[range(6), x].sum() - costs @ (np.diff(x) != 0))
    known = np.array([-1, -1, 1, -1, -1, -1])
    assert smoothed(scores, np.column_stack([begins, begins + 2]), known).tolist() == best.tolist()
