"""A linguist's folder of two recordings in the toy language, worked on round after round."""

import numpy as np
import pympi
import soundfile
from praatio import textgrid

import wfst_lm
from tests.small_annotations import elan, save_elan
from tests.small_speech import RATE, speak
from wfst_lm.formats.files.table import read_table
from wfst_lm.runs.run import read_run

SAID = {
    "story": ["aiu", "eau", "ia", "ue", "aiu", "eau", "aiu", "ia"],
    "song": ["eau", "aiu", "ia", "ue", "ia", "eau", "ia", "ue"],
}
OURS, GLOSSES, REJECTED = (f"wfst-lm {name}" for name in ("words", "glosses", "rejected"))


class Project:
    """`story.eaf` has the first five words, of which two have glosses, and two sentences."""

    def __init__(self, folder):
        self.folder, self.rounds, self.spans, self.notes = folder, 0, {}, ""
        (folder / "rec").mkdir(parents=True)
        for seed, (name, words) in enumerate(SAID.items()):
            samples, _, tokens = speak(words, np.random.default_rng(seed))
            soundfile.write(folder / f"rec/{name}.wav", samples, RATE)
            self.spans[name] = [(round(float(x.begin), 2), round(float(x.end), 2)) for x in tokens]
        spans = self.spans["story"]
        self.sentences = [(spans[0][0], spans[3][1]), (spans[4][0], spans[7][1])]
        tiers = {
            "words": zip(spans, SAID["story"][:5], strict=False),
            "gloss": zip(spans, ["fish", "dog"], strict=False),
            "tx": zip(self.sentences, ["?", "?"], strict=True),
        }
        rows = {name: [(*_ms(span), x) for span, x in own] for name, own in tiers.items()}
        save_elan(elan(rows), folder / "story.eaf")

    @property
    def run(self):
        return self.folder / f"r{self.rounds}"

    def learn(self, annotations=None, **options):
        given = {"continue_from": self.run} if self.rounds else {}
        given |= {"annotations": self.folder / annotations} if annotations else {}
        given |= {"output": self.folder / f"r{self.rounds + 1}", "sweeps": 1}
        given |= {"speech_model": "templates", **options}
        model = wfst_lm.learn(self.folder / "rec", jobs=1, max_units=6, **given)
        self.rounds += "output" not in options
        self.notes = "\n".join(model.notes)
        return model

    @property
    def record(self):
        return read_run(self.run).annotations

    def names(self, recording="story"):
        return [word.name for word in self.record.recordings[recording].words]

    def dictionary(self, **options):
        out = self.folder / "dictionary"
        wfst_lm.load(self.run).export(out, dictionary_only=True, overwrite=True, **options)
        return read_table(out / "dictionary.tsv")

    def senses(self):
        return {(row["word"], row["gloss"]) for row in self.dictionary() if row["gloss"]}

    def move(self, folder):
        self.folder = self.folder.rename(folder)


def _ms(span):
    return round(1000 * span[0]), round(1000 * span[1])


def rows_of(path, tier):
    """Labels by span; none if the file lacks the tier."""
    if path.suffix == ".eaf":
        document = pympi.Eaf(str(path))
        rows = document.get_annotation_data_for_tier(tier) if tier in document.tiers else []
        return {(begin / 1000, end / 1000): label for begin, end, label in rows}
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False)
    rows = grid.getTier(tier).entries if tier in grid.tierNames else []
    return {(round(begin, 3), round(end, 3)): label for begin, end, label in rows}


def put(path, tier, span, label):
    """Clear a stretch of a tier as a user would, and annotate it unless `label` is None."""
    rows = [
        (*old, text)
        for old, text in rows_of(path, tier).items()
        if old[1] <= span[0] or old[0] >= span[1]
    ] + [(*span, label)] * (label is not None)
    if path.suffix == ".eaf":
        document = pympi.Eaf(str(path))
        if tier in document.tiers:
            document.remove_all_annotations_from_tier(tier)
        else:
            document.add_tier(tier, next(iter(document.linguistic_types)))
        for row in sorted(rows):
            document.add_annotation(tier, *_ms(row), row[2])
        save_elan(document, path)
    else:
        grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False)
        if tier in grid.tierNames:
            grid.removeTier(tier)
        grid.addTier(textgrid.IntervalTier(tier, sorted(rows), 0, grid.maxTimestamp))
        grid.save(str(path), "short_textgrid", includeBlankSpaces=True)
