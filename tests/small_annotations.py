"""ELAN files made by pympi and TextGrids made by praatio, which share no reader with ours."""

import numpy as np
import pympi
import soundfile
from praatio import textgrid

from wfst_lm.lattice.corpus import SpeechCorpus


def silent_corpus(folder, *ids, seconds=10):
    paths = tuple(folder / f"{name}.wav" for name in ids)
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        soundfile.write(path, np.zeros(1000 * seconds), 1000)
    return SpeechCorpus(ids=ids, kind="audio", recordings=paths, speakers=("",) * len(ids))


def elan(tiers, media="file:///C:/old/story.wav", **link):
    """A document of independent tiers, each a list of (milliseconds, milliseconds, label)."""
    document = pympi.Eaf()
    document.add_linked_file(media, mimetype="audio/x-wav", **link)
    for name, rows in tiers.items():
        document.add_tier(name)
        for row in rows:
            document.add_annotation(name, *row)
    return document


def interview():
    """Two speakers, each with numbered utterances and with text and a translation hung on them."""
    document = elan({})
    document.add_linguistic_type("one", "Symbolic_Association", timealignable=False)
    turns = {"Ana": [(500, 2000, "kala mi"), (6000, 7000, "")], "Ben": [(1800, 3000, "so tu")]}
    for speaker, rows in turns.items():
        document.add_tier(ref := f"ref@{speaker[0]}", part=speaker)
        for role in ("tx", "ft"):
            document.add_tier(f"{role}@{speaker[0]}", "one", ref, part=speaker)
        for begin, end, text in rows:
            document.add_annotation(ref, begin, end, f"story.{begin}")
            document.add_ref_annotation(f"tx@{speaker[0]}", ref, begin + 1, text)
            document.add_ref_annotation(f"ft@{speaker[0]}", ref, begin + 1, "in English")
    return document


def save_elan(document, path):
    path.unlink(missing_ok=True)  # pympi would keep a backup.
    document.to_file(str(path))
    return path


def save_textgrid(tiers, path):
    grid = textgrid.Textgrid(0, 10)
    for name, rows in tiers.items():
        kind = textgrid.PointTier if len(rows[0]) == 2 else textgrid.IntervalTier
        grid.addTier(kind(name, rows, 0, 10))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)
    return path
