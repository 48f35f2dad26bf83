"""PocketSphinx's US English acoustic model as a recogniser with no language model."""

import math
from pathlib import Path

import numpy as np
import pocketsphinx

from wfst_lm.formats.corpus import read_lattices
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.lattice.prune import prune
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.relabel import relabel
from wfst_lm.lattice.search import reweighted
from wfst_lm.lattice.words import Spelling
from wfst_lm.options.reading import InputOptions

RATE = 16_000
INSERTION_PENALTY = 10.5
BEAM = 30.0


def make_word_loop(
    lexicon: dict[str, Spelling], scratch: Path, **settings: float
) -> pocketsphinx.Decoder:
    """A recogniser whose words are all equally likely."""
    words = ["<s>", "</s>", *lexicon]
    unigrams = "".join(f"{-math.log10(len(words)):.4f} {word}\n" for word in words)
    model, dictionary = scratch / "flat.arpa", scratch / "words.dict"
    model.write_text(f"\\data\\\nngram 1={len(words)}\n\n\\1-grams:\n{unigrams}\n\\end\\\n")
    dictionary.write_text("".join(f"{word} {' '.join(lexicon[word])}\n" for word in lexicon))
    return pocketsphinx.Decoder(
        lm=str(model),
        dict=str(dictionary),
        lw=2.0,
        wbeam=1e-16,
        fwdflat=False,
        bestpath=False,
        loglevel="FATAL",
        **settings,
    )


def make_phone_loop(
    phones: tuple[str, ...], scratch: Path, **settings: float
) -> pocketsphinx.Decoder:
    return make_word_loop({phone: (phone,) for phone in phones}, scratch, **settings)


def listen(audio: Path, decoder: pocketsphinx.Decoder) -> None:
    samples = (read_audio(audio, RATE) * 32767).astype(np.int16)
    decoder.start_utt()
    decoder.process_raw(samples.tobytes(), full_utt=True)
    decoder.end_utt()


def phone_lattice(
    audio: Path, decoder: pocketsphinx.Decoder, phones: tuple[str, ...], scratch: Path
) -> Lattice:
    """A phone loop's lattice, with an insertion penalty, and pruned."""
    listen(audio, decoder)
    decoder.get_lattice().write_htk(str(slf := scratch / "lattice.slf"))
    lattice = relabel(read_lattices([slf], InputOptions()), phones)[0]
    return prune(reweighted(lattice, bonus=-INSERTION_PENALTY), beam=BEAM)
