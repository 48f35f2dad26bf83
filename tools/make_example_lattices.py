"""Make the example corpus: sentences, spoken by Flite, recognised by a PocketSphinx phone loop.

    python tools/make_example_lattices.py FOLDER

Needs the `tools` extra and the `flite` program.
"""

import argparse
import dataclasses
import itertools
import random
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pocketsphinx
import pywrapfst
from sphinx_loops import make_phone_loop, phone_lattice

from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.language_models.arpa import UNKNOWN, write_arpa
from wfst_lm.formats.lattices.openfst import (
    lattice_symbol_table,
    serialize_text,
    to_transducer,
)
from wfst_lm.formats.lattices.openfst_binary import parse_fst, serialize_fst
from wfst_lm.formats.symbols import PAUSE_NAME, write_symbol_table
from wfst_lm.formats.text.transcripts import write_transcripts
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.record import EPSILON, Lattice
from wfst_lm.lattice.words import Spelling
from wfst_lm.search.given.kneser_ney import estimate_kneser_ney

SIZES = {"train": 250, "test": 50}
VOICES = ("rms", "awb")

GRAMMAR = {
    "sentence": [
        "{someone} {did} {something}",
        "{someone} {did} {something} {where}",
        "{someone} {went} {where}",
        "{when} {someone} {did} {something}",
        "{someone} {went} {when}",
        "{something} is {where}",
        "{something} was {quality}",
        "where is {something}",
        "who {did} {something}",
    ],
    "someone": ["{which} {person}", "{which} {person}", "{name}"],
    "something": ["{which} {thing}", "{which} {thing}", "{which} {quality} {thing}"],
    "where": ["{near} {which} {place}"],
    "which": ["the", "the", "my", "your", "this", "that"],
    "name": ["she", "we", "nobody", "peter"],
    "person": ["farmer", "teacher", "sister", "doctor", "children", "monkey"],
    "did": ["found", "carried", "painted", "wanted", "dropped", "took"],
    "went": ["waited", "slept", "danced"],
    "thing": ["basket", "window", "table", "blanket", "apple", "fish", "boat"],
    "quality": ["yellow", "little", "heavy", "green", "broken"],
    "near": ["behind", "under", "near", "inside"],
    "place": ["garden", "kitchen", "market", "bridge", "house"],
    "when": ["yesterday", "today", "sometimes"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    (folder := parser.parse_args().folder).mkdir()

    dictionary = read_dictionary()
    phones = tuple(sorted({phone for spelling in dictionary.values() for phone in spelling}))
    table = lattice_symbol_table(phones)
    used = {number: name for number, name in table.items() if name != PAUSE_NAME}
    write_symbol_table(folder / "phones.syms", used)
    sentences = iter(make_sentences(sum(SIZES.values())))
    with tempfile.TemporaryDirectory() as scratch:
        decoder = make_phone_loop(phones, Path(scratch))
        for part, size in SIZES.items():
            references = {}
            for number, voice in zip(range(1, size + 1), itertools.cycle(VOICES)):
                name, sentence = f"{part}{number:03}", next(sentences)
                speech = speak(sentence, voice, Path(scratch))
                lattice = tidy(phone_lattice(speech, decoder, phones, Path(scratch)))
                write_atomically(
                    folder / part / f"{name}.txt", serialize_text(lattice, name, table)
                )
                references[name] = [dictionary[word] for word in sentence.split()]
            write_transcripts(folder / f"{part}.ref", references)
    write_small_model(folder, dictionary)


def write_small_model(folder: Path, dictionary: dict[str, Spelling]) -> None:
    """A trigram of other sentences, which lacks the words for places, and its pronunciations."""
    used = sum(SIZES.values())
    others = (sentence.split() for sentence in make_sentences(2 * used)[used:])
    sentences = [words for words in others if set(words).isdisjoint(GRAMMAR["place"])]
    model = estimate_kneser_ney(sentences, 3, [UNKNOWN])
    write_arpa(folder / "small.arpa", model)
    entries = (f"{word} {' '.join(dictionary[word])}\n" for word in sorted(model.words()))
    write_atomically(folder / "small.dict", "".join(entries))


def make_sentences(count: int) -> list[str]:
    generator = random.Random(0)

    def expand(category: str) -> str:
        return re.sub(r"{(\w+)}", lambda slot: expand(slot[1]), generator.choice(GRAMMAR[category]))

    sentences: dict[str, None] = {}
    while len(sentences) < count:
        sentences[expand("sentence")] = None
    return list(sentences)


def read_dictionary() -> dict[str, Spelling]:
    """The first pronunciation of each word in PocketSphinx's copy of CMUdict."""
    path = Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict"))
    rows = map(str.split, path.read_text(encoding="utf-8").splitlines())
    return {word: tuple(phones) for word, *phones in rows}


def speak(sentence: str, voice: str, scratch: Path) -> Path:
    speech = scratch / "speech.wav"
    subprocess.run(["flite", "-voice", voice, "-t", sentence, "-o", speech], check=True)
    return speech


def tidy(lattice: Lattice) -> Lattice:
    """Remove silence, so that every arc is a phone."""
    arcs = lattice.arcs._replace(label=np.maximum(lattice.arcs.label, EPSILON))
    data = serialize_fst(to_transducer(dataclasses.replace(lattice, arcs=arcs)))
    fst = parse_fst(pywrapfst.Fst.read_from_string(data).rmepsilon().write_to_string())
    return build_lattice(
        fst.source,
        fst.target,
        fst.output - 2,
        fst.cost.round(2),
        fst.final_cost.round(2),
        start=fst.start,
        symbols=lattice.symbols,
    )


if __name__ == "__main__":
    main()
