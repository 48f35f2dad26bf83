"""Draw sentences and speech from a learned Gaussian model, and learn its words again from them.

python examples/toy_speech.py toy
python examples/generate_speech.py toy/rest
"""

import sys

import numpy as np

import wfst_lm


def main(audio: str) -> None:
    model = wfst_lm.learn(audio, speech_model="gaussian", chains=1)
    units = model.units
    frames_long = np.arange(1, units.durations.shape[1] + 1)
    for name, mean, durations in zip(units.names, units.means, units.durations, strict=True):
        seconds = frames_long[durations.argmax()] / units.frame_rate
        print(
            f"{name:>6} most often lasts {seconds:.2f} s, and its mean begins {mean[:3].round(1)}"
        )

    frames, truth = units.generate(model.generate(60, seed=1), seed=1)
    print("generated:", *("_".join(word.symbols) for word in next(iter(truth.values()))))

    # These frames are normalised already, and have their deltas.
    again = wfst_lm.learn(frames, format="features", raw_features=True, chains=1)
    print(f"word ARI {wfst_lm.score_alignments(again.segmentation, truth)['ari']:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
