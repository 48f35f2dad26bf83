"""Feed damaged files to every parser, which must give a sound result or an InputError.

    python tools/fuzz_readers.py [--seconds 120] [--seed 1] [--keep FOLDER] [NAME...]

Each parser gets so many CPU seconds. A file that raises anything else, or a warning, is reported
and kept. The tests run the same cases for a few seeded rounds.
"""

import argparse
import gzip
import hashlib
import io
import json
import random
import struct
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
import soundfile

from wfst_lm.annotations.labels import read_alignments
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.saved import as_json
from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading
from wfst_lm.formats.corpus import read_corpus
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.language_models.arpa import read_arpa
from wfst_lm.formats.lattices.openfst import lattice_symbol_table
from wfst_lm.formats.registry import WRITERS
from wfst_lm.formats.symbols import read_symbol_table
from wfst_lm.formats.text.orthography import Orthography, read_graphemes
from wfst_lm.formats.text.pronunciations import read_pronunciations
from wfst_lm.formats.text.speakers import read_speaker_table
from wfst_lm.formats.text.transcripts import read_transcript_file, read_transcript_pair
from wfst_lm.formats.text.word_list import read_word_list
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.record import EPSILON, PAUSE, WORD_END
from wfst_lm.metrics.files import comparable
from wfst_lm.options.reading import InputOptions, TextOptions

PLAIN = TextOptions()
SPLICES = [
    *(b"\0", b"\xff\xff\xff\x7f", b"\xff" * 8, b"\0\0\x80\x7f", b"\x01\0\x80\x7f", b"\xef\xbb\xbf"),
    *(b"\n", b"\n\n", b" ", b"\t", b",", b"=", b'"', b"\\", b"-", b"0", b"9" * 25, b"9" * 5000),
    *(b"nan", b"inf", b"-inf", b"1e308", b"1e999", "²٣".encode(), b"\\ud800", b"\\377", b"{"),
    *(b"[", b"]", b"(", b")", b"|", b":", b"}", b"<", b"&", "\u200b".encode(), "\u0361".encode()),
]


def read_soundly(path: Path, options: InputOptions | None = None) -> None:
    corpus = read_corpus([path], options or InputOptions())
    assert len(set(corpus.ids)) == len(corpus) > 0
    if isinstance(corpus, LatticeCorpus):
        assert all(corpus.symbols)
        for lattice in corpus:
            source, target, label, cost = lattice.arcs
            assert ((source >= 0) & (source < target) & (target < len(lattice.final_cost))).all()
            assert ((label >= WORD_END) & (label < len(corpus.symbols))).all()
            assert np.isfinite(cost).all() and np.isfinite(lattice.final_cost[-1])
    elif corpus.kind == "features":
        assert all(np.isfinite(matrix).all() for matrix in corpus.recordings)


def read_its_folder(path: Path) -> None:
    read_soundly(path.parent)


def read_as_annotations(path: Path) -> None:
    corpus = read_corpus([path.with_name("r.wav")], InputOptions())
    json.dumps(as_json(read_annotations(path, corpus), path.parent))


class Case(NamedTuple):
    """A sound file, which is damaged anew each round, and the files that stay beside it."""

    content: bytes | str
    name: str = "input"
    beside: tuple[tuple[str, bytes | str], ...] = ()
    read: Callable[[Path], Any] = read_soundly


def npy(matrix: Any) -> bytes:
    np.save(buffer := io.BytesIO(), matrix)
    return buffer.getvalue()


def tone(container: str, codec: str | None = None) -> bytes:
    """A fifth of a second, written by libsndfile, or by FFmpeg if a codec is named."""
    samples = (0.5 * np.sin(np.arange(1600) / 3)).astype(np.float32)
    buffer = io.BytesIO()
    if codec is None:
        soundfile.write(buffer, samples[:400], 2000, format=container)
        return buffer.getvalue()
    with av.open(buffer, "w", format=container) as file:
        track: Any = file.add_stream(codec, rate=8000, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
        frame.sample_rate = 8000
        file.mux([*track.encode(frame), *track.encode(None)])
    return buffer.getvalue()


def written(to: str, key: str = "u") -> bytes:
    lattice = build_lattice(
        [0, 0, 1, 1, 2],
        [1, 1, 2, 3, 3],
        [0, WORD_END, PAUSE, EPSILON, 1],
        [0.5, 1.5, 2.0, 4.0, 1.0],
        [np.inf, np.inf, 3.0, 0.0],
        start=0,
        symbols=("a", "é"),
        times=[0, 0.02, 0.03, 0.05],
    )
    return WRITERS[to].serialize(
        lattice, key, lattice_symbol_table(lattice.symbols, word_ends=True)
    )


def saved_work(version: int) -> str:
    """As the report saves it, about the recording `r`."""
    said = {
        "utterances": [[0, 0.2, "Ana", "ka mi"]],
        "words": [[0, 0.1, "ka", True]],
        "rejected": [[0.1, 0.2, "u1"]],
    }
    head = {"format": "wfst-lm annotations", "version": version, "recordings": {"r": said}}
    if version == 1:
        return json.dumps(head | {"glosses": {"ka": "dog"}})
    said |= {"content": hashlib.sha256(tone("WAV")).hexdigest(), "seconds": 0.2, "names": ["r"]}
    edited = said | {"glosses": [[0, 0.1, "ka", "dog", True]], "uses": [[0.1, 0.2, "u1"]]}
    work = {"stamp": "s", "saves": 1, "recordings": {"r": edited}, "respelled": {"ka": "kha"}}
    rest = {"home": "run", "absent": {}, "symbols": ["ng"], "unplaced": {}, "labels": ["u1"]}
    earlier = [{"names": {"a": "ka"}, "stamps": ["t"]}]
    return json.dumps(head | rest | {"respellings": earlier, "work": work})


def cases() -> dict[str, Case]:
    fst = written("openfst")
    far = struct.pack("<iii", 2125656924, 1, 1) + b"u" + fst + struct.pack("<qqq", 1, 8, 1)
    matrix = b"u \0BFM " + struct.pack("<bibi4f", 4, 2, 4, 2, 1.5, 2, 3, 4)
    packed = b"u \0BCM " + struct.pack("<ffii4H2B", -1, 2, 2, 1, 0, 9, 99, 999, 3, 200)
    scores = (("u.npy", npy(9 * np.eye(3)[[0, 1, 0, 0, 2]])),)
    numbered = (("u.txt", "0 1 1\n1 2 2\n2\n"),)
    recording = (("r.wav", tone("WAV")),)

    def transcripts(path: Path) -> Any:
        return comparable(*read_transcript_pair(path, path.with_name("other"), PLAIN))

    def reference(text: str) -> Case:
        return Case(text, beside=(("other", "u1\tk a | t\nu2\tt a\n"),), read=transcripts)

    return {
        **{to: Case(written(to) + written(to, "v") * to.startswith("kaldi")) for to in WRITERS},
        "far": Case(far),
        "k2": Case("0 1 2 2 -0.1\n0 1 0 0 -4.2\n1 2 -1 -1 0\n2\n"),
        "htk": Case(
            "VERSION=1.0\nlmscale=2 tscale=0.1\nN=3 L=2\nI=0 t=0 W=!NULL\nI=1 t=1 W='a\n"
            'I=2 t=3 W="b"\nJ=0 S=0 E=1 a=-1 l=-2\nJ=1 S=1 E=2 a=-3\n'
        ),
        "pocketsphinx": Case(
            "# Lattice generated by PocketSphinx\nstart=2\nend=0\nN=3 L=2\nI=0 t=0.5 W=T\n"
            "I=1 t=0.1 W=!NULL\nI=2 t=0 W=A\nJ=0 S=1 E=0 a=-1\nJ=1 S=2 E=1 a=-2\n"
        ),
        "gzip": Case(gzip.compress(b"0 1 a\n1\n", mtime=0)),
        "text": Case("a é b\nc d\n".encode("utf-16")),
        "unspaced": Case(
            "日本のことば\nです\n".encode("shift_jis"),
            read=lambda path: read_soundly(path, InputOptions(encoding="shift_jis")),
        ),
        "text-ids": Case("u1\tt͡ʃaː\u200bkʰa\tx\nu2\tⁿda ba˥˩\ty\n"),
        "text-csv": Case('id,text\nu1,"k, a"\nu2,ta\n'),
        "text-trn": Case("k a (u1)\nt a (u2)\n"),
        "features": Case("0.5 1.5\n2.5 3.5\n"),
        "npy": Case(npy(np.arange(12.0).reshape(4, 3))),
        "ctc": Case(npy(np.log(np.full((4, 2), 0.5)))),
        "vocabulary": Case(
            '{"x": {"<pad>": 0, "a": 1, " ": 2}}', "vocab.json", scores, read_its_folder
        ),
        "token-list": Case("<blk>\na\n \n", "tokens.txt", scores, read_its_folder),
        "label-table": Case("<eps>,0\na,1\n1,2\n", "phones.txt", numbered, read_its_folder),
        "kaldi-matrix": Case(matrix + b"v" + matrix[1:]),
        "kaldi-compressed": Case(packed),
        "kaldi-text-matrix": Case("u  [\n 0.5 1\n 2 3 ]\nv  [\n 4 5.5 ]\n"),
        "feats-scp": Case("u m.ark:2[0:1,0:0]\nv m.ark:2[:,1:1]\n", "a.scp", (("m.ark", matrix),)),
        "lat-scp": Case("u l.ark:2\n", "a.scp", (("l.ark", written("kaldi-binary")),)),
        "wav-scp": Case("r r.wav\n", "wav.scp", (*recording, ("utt2spk", "r s\n"))),
        "segments": Case(
            "u r 0.0 0.1\nv r 0.1 -1\n",
            "segments",
            (*recording, ("wav.scp", "r r.wav\n")),
            read_its_folder,
        ),
        "wav": Case(tone("WAV")),
        "flac": Case(tone("FLAC")),
        "mp3": Case(tone("mp3", "libmp3lame")),
        "m4a": Case(tone("ipod", "aac")),
        "transcripts": reference("u1\tk | a t\nu2\tt a\n"),
        "trn": reference("k a t (u1)\nt a (u2)\n"),
        "plain-words": reference("ka t\nta\n"),
        "symbols": Case("<eps> 0\né 1\n", read=read_symbol_table),
        "words": Case("c a f é 3\nface\n", read=lambda path: read_word_list(path, PLAIN, "café")),
        "lexicon": Case(
            "word\tcount\tlength\nc a\t3\t2\n", read=lambda path: read_word_list(path, PLAIN, "ca")
        ),
        "table": Case('a\tb\n"x""y"\t\'=1\n', read=read_table),
        "arpa": Case(
            "\\data\\\nngram 1=3\nngram 2=1\n\n\\1-grams:\n-99 <s> -0.5\n-0.6 </s>\n-0.3 a -0.2\n"
            "\n\\2-grams:\n-0.1 <s> a\n\n\\end\\\n",
            read=read_arpa,
        ),
        "ctm": Case("one 1 0.5 0.25 café\none A 1 1 sil 0.9\n", read=read_alignments),
        "textgrid": Case(
            '"ooTextFile"\n"TextGrid"\n0\n1\n<exists>\n1\n"IntervalTier"\n"t"\n0\n1\n1\n0\n1\n"é"\n',
            read=read_alignments,
        ),
        "k2-ragged": Case("0 1 2 [ 2 1 ] -0.1\n0 1 0 [ ] -4.2\n1 2 -1 [ -1 ] 0\n2\n"),
        "timed-phones": Case("0.210 0.045 k\n0.300 0.045 ɛ\n0.900 0.045 sil\n"),
        "phone-ctm": Case("u 1 0.2 0.05 k\nu 1 0.25 0.1 a_E\nv 1 0 0.1 t\n", "input.ctm"),
        "no-blank": Case(
            npy(np.log(np.full((4, 2), 0.5))),
            read=lambda path: read_soundly(path, InputOptions(blank="none")),
        ),
        "titled-table": reference("Title\t\nid\ttext\nu1\tk a\nu2\tt a\nTotal\t2\n"),
        "markdown": reference("```\n| id | text |\n|--|--|\n| u1 | k a |\n| u2 | t |\n```\n"),
        "translations": Case(
            "id\ttext\ttranslation\nu1\tKa ta.\tA dog\nu2\t\tA cat\n",
            read=lambda path: read_transcript_file(path, PLAIN, ["u1"]).wordings(),
        ),
        "glosses": Case(
            'List\nword;gloss;count\nca;"a;b";3\nac;c;1\nTotal;;4\n',
            read=lambda path: read_word_list(path, PLAIN, "ca"),
        ),
        "quoted-cells": Case(
            'path,sentence\nclips/u1.wav,"Ka, ""ta""\nma"\nu2.wav,Ta\n',
            "input.csv",
            read=lambda path: read_transcript_file(path, PLAIN, ["u1", "u2"]).wordings(),
        ),
        "named-columns": Case(
            "fichero\tquién\tdicho\nu1\tAna\tKa ta\nu2\tBen\tTa\n",
            read=lambda path: read_transcript_file(path, TextOptions(columns="id,speaker,text")),
        ),
        "known-pronunciations": Case(
            "cat k a t\nta(2) 0.5 t a1\n",
            read=lambda path: read_word_list(path, PLAIN, "kat", by_sound=True),
        ),
        "lift": Case(
            '<lift version="0.13"><entry id="e"><lexical-unit><form lang="x"><text>ca</text></form>'
            '</lexical-unit><trait name="morph-type" value="stem"/><sense id="s"><gloss lang="en">'
            "<text>dog</text></gloss></sense></entry></lift>",
            read=lambda path: read_word_list(path, PLAIN, "ca"),
        ),
        "orthography": Case(
            "letter,sound\nng,ŋ\n-,silent\n◌́,silent\n",
            read=lambda path: Orthography.of(["Ká-nga1"], read_graphemes(path, PLAIN)).words(
                "Ká-nga1"
            ),
        ),
        "utt2spk": Case(
            'id,speaker\n"a b",Ana\nc,Ben\n',
            read=lambda path: read_speaker_table(path, Reading(InputOptions())),
        ),
        "pronunciations": Case(
            "cat 0.9 0.1 1 1 k a1 t\ncat(2) k a # short\n",
            read=lambda path: read_pronunciations(path, "kat", None),
        ),
        "classes": Case("Class 0\nu 0.1 0.5\nu 1 2\n\nClass 1\nv 0 1\n", read=read_alignments),
        "elan-export": Case("tx\t1\t0.3\t1.2\tka\ntx\t1\t1.6\t2.3\tta\n", read=read_alignments),
        **{
            f"corrections-{version}": Case(
                saved_work(version), "corrections.json", recording, read_as_annotations
            )
            for version in (1, 2)
        },
        "elan": Case(
            '<?xml version="1.0"?><ANNOTATION_DOCUMENT><HEADER/><TIME_ORDER>'
            '<TIME_SLOT TIME_SLOT_ID="a" TIME_VALUE="0"/>'
            '<TIME_SLOT TIME_SLOT_ID="b" TIME_VALUE="9"/>'
            '</TIME_ORDER><TIER TIER_ID="t"><ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="x" '
            'TIME_SLOT_REF1="a" TIME_SLOT_REF2="b"><ANNOTATION_VALUE>é</ANNOTATION_VALUE>'
            "</ALIGNABLE_ANNOTATION></ANNOTATION></TIER></ANNOTATION_DOCUMENT>",
            "input.eaf",
            read=read_alignments,
        ),
    }


def damaged(data: bytes, seed: int) -> Iterator[bytes]:
    generator = random.Random(len(data) + 1_000_000 * seed)
    while True:
        copy = bytearray(data)
        for _ in range(generator.choice([1, 1, 2, 4])):
            at, splice = generator.randrange(len(copy) + 1), generator.choice(SPLICES)
            span, replacement = generator.choice(
                [
                    (1, generator.randbytes(1)),
                    (len(splice), splice),
                    (0, splice),
                    (generator.randrange(12), b""),
                    (0, copy[generator.randrange(at + 1) : at]),
                    (len(copy), b""),
                ]
            )
            copy[at : at + span] = replacement
        yield bytes(copy)


def trials(case: Case, folder: Path, seed: int) -> Iterator[tuple[bytes, Exception | None]]:
    """Endless damaged files, each with the exception that it should not have raised."""
    path = folder / case.name
    for name, content in (*case.beside, (case.name, case.content)):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    case.read(path)
    for content in damaged(path.read_bytes(), seed):
        path.write_bytes(content)
        fault = None
        try:
            with warnings.catch_warnings(action="error"), redirect_stderr(io.StringIO()):
                case.read(path)
        except InputError as error:
            fault = None if str(folder) in str(error) else error  # It must name a file.
        except Exception as error:
            fault = error
        yield content, fault


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the cases to run; by default all")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path("fuzz-failures"))
    arguments = parser.parse_args()
    known, failed = cases(), False
    for name in arguments.names or known:
        rounds, places = 0, set()
        with tempfile.TemporaryDirectory() as folder:
            endless = trials(known[name], Path(folder), arguments.seed)
            deadline = time.process_time() + arguments.seconds
            while time.process_time() < deadline:
                for content, fault in islice(endless, 20):
                    rounds += 1
                    if fault is None:
                        continue
                    frame = traceback.extract_tb(fault.__traceback__)[-1]
                    if (place := f"{frame.filename}:{frame.lineno}") not in places:
                        places.add(place)
                        arguments.keep.mkdir(parents=True, exist_ok=True)
                        (kept := arguments.keep / f"{name}-{len(places)}").write_bytes(content)
                        print(f"  {kept}: {fault!r:.200} at {place}")
        print(f"{name}: {rounds:,} files, {len(places)} fault(s)", flush=True)
        failed |= bool(places)
    sys.exit(failed)


if __name__ == "__main__":
    main()
