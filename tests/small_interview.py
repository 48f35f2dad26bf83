"""An interview of 40 seconds with a fixed draft, worked on round after round with no model."""

import json
from dataclasses import replace

import numpy as np
import soundfile

import wfst_lm
from tests.small_annotations import elan, save_elan
from wfst_lm.annotations.documents import document_path
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.rounds.words import names_after
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.words import Region, Word
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.results import write_annotations, write_segmentation

TIERS = {
    "tx@Ana": [(1000, 2000, "Ka la.")],
    "tx@Ben": [(20000, 21000, "Su ka!")],
    "tx@Lea": [(3000, 4000, "What is it?")],
}
SAID = {1: "ka la", 5: "no mi", 6: "su la", 12: "mi ka", 20: "su ka"}
REGIONS = [
    Region(5, 6, "speech", "Ana"),
    Region(6, 7, "speech", "Ben"),
    Region(8, 9, "foreign"),
    Region(10, 11, "noise"),
    Region(12, 12.5, "speech", "Ana"),
    Region(12.5, 13, "speech", "Ana"),
]
ANAS, BENS, QUESTION, MUSIC, LAST = (4.9, 6.0), (6.0, 7.1), (8.0, 9.0), (10.0, 11.0), (11.9, 13.1)


class Interview:
    def __init__(self, folder, tiers=TIERS, confidence=0.5):
        self.folder, self.rounds, self.record = folder, 0, None
        soundfile.write(folder / "story.wav", np.sin(np.arange(40 * 2000)) / 4, 2000)
        self.corpus, self.own = wfst_lm.read(folder / "story.wav"), folder / "story.eaf"
        save_elan(elan(tiers), self.own)
        self.words = [
            Word(tuple(text), confidence, times=((begin, round(begin + 0.4, 1)),) * 2)
            for second, sentence in SAID.items()
            for begin, text in zip((second + 0.1, second + 0.5), sentence.split(), strict=True)
        ]

    def learn(self, path, **tiers):
        """Read a file into the record, and write the next result."""
        self.record = read_annotations(path, self.corpus, self.record, **tiers)
        self.rounds += 1
        self.run, sound = self.folder / f"r{self.rounds}", Sound.of(self.corpus)
        # A model names the words that the user has respelled, and holds those that they ticked.
        names = names_after(self.record.respellings)
        ticks = {word.begin: word.name for word in self.record.recordings["story"].words}
        self.named = [
            replace(x, name=ticks.get(x.times[0][0]) or names.get("".join(x.symbols)))
            for x in self.words
        ]
        found, regions = {"story": self.named}, {"story": REGIONS}
        write_segmentation(self.run, found)
        write_annotations(self.run, found, sound, self.run, self.record, regions=regions)
        (self.run / "run.json").write_text(json.dumps({"kind": "audio", **sound._asdict()}))
        return self.record.recordings["story"]

    def document(self, for_elan):
        return document_path(self.run, "story", for_elan=for_elan)

    @property
    def transcript(self):
        rows = read_table(self.run / "transcript.tsv")
        return [(float(x["start"]), x["speaker"], x["text"], x["kind"]) for x in rows]

    @property
    def texts(self):
        return [each.text for each in self.record.recordings["story"].utterances]
