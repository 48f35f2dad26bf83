import numpy as np

from wfst_lm.acoustic.frontends.pauses import Extent, cut_recording, find_speech, levels_from_edges


def levels(*stretches):
    return np.concatenate([np.full(frames, float(level)) for frames, level in stretches])


def test_closures_stay_in_speech_and_clicks_stay_out():
    recording = levels((50, -60), (40, -20), (12, -60), (40, -25), (60, -60), (4, -20), (50, -60))
    assert find_speech(recording, 100) == [(50, 142)]
    assert find_speech(recording + 15, 100) == [(50, 142)]


def test_speech_is_found_in_a_recording_that_is_mostly_silence():
    assert find_speech(levels((5000, -65), (80, -30), (5000, -65)), 100) == [(5000, 5080)]


def test_trimmed_speech_has_no_pause_and_silence_has_no_speech():
    assert find_speech(levels((60, -20), (40, -28)), 100) == [(0, 100)]
    assert find_speech(levels((100, -120)), 100) == []


def test_pieces_have_margins_that_never_overlap():
    recording = levels((5, -60), (40, -20), (25, -60), (40, -20), (50, -60))
    pieces = cut_recording(np.zeros((len(recording), 1)), recording, 100)
    assert pieces == [Extent(0, 57, 5, 12), Extent(58, 122, 12, 12)]


def test_unbroken_speech_is_cut_where_it_is_quietest():
    recording = levels((700, -20), (10, -30), (800, -20), (10, -30), (600, -20))
    pieces = cut_recording(np.zeros((len(recording), 1)), recording, 100)
    assert [piece[:2] for piece in pieces] == [(0, 705), (705, 1515), (1515, 2120)]


def test_features_have_silence_only_if_the_edges_are_alike():
    generator = np.random.default_rng(0)
    sounds = np.vstack([np.full(6, -3.0), 3 * np.eye(6)])

    def matrices(edge):
        rows = [[*edge, *generator.integers(1, 7, 8), *edge] for _ in range(20)]
        return [sounds[np.repeat(row, 20)] + generator.normal(0, 0.5, 6) for row in rows]

    found = levels_from_edges(matrices([0]), 100)
    assert [find_speech(each, 100) for each in found] == [[(20, 180)]] * 20
    assert levels_from_edges(matrices([]), 100) is None
