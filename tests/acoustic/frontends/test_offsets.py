import numpy as np

from wfst_lm.acoustic.frontends.offsets import channel_offsets


def test_channels_are_found_and_content_is_left_alone():
    generator = np.random.default_rng(0)
    channels = generator.normal(size=(300, 1)) * [1, 0]
    sounds = generator.normal(size=(300, 10, 2)).repeat(10, axis=1)
    offsets = channel_offsets(list(sounds + channels[:, None]))
    assert np.std(offsets[:, 0] - channels[:, 0]) < 0.35
    assert np.abs(offsets[:, 1]).max() < 0.05 < sounds[..., 1].mean(axis=1).std()
