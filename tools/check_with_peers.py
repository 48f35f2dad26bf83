"""Check error counts against NIST's sclite, ARPA files against KenLM, and NED against ZeroSpeech.

    python tools/check_with_peers.py errors REF HYP...
    python tools/check_with_peers.py arpa TRAIN_REF TEST_REF [ARPA...]
    python tools/check_with_peers.py terms PHONES_CTM WORDS_CTM CLASS_FILE...

`errors` needs `sclite` or `sctk` on PATH. `arpa` needs the `tools` extra, and checks Kneser-Ney
models of TRAIN_REF as well as the files given. `terms` needs the package `zerospeech-tde`.
Each exits non-zero on a disagreement.
"""

import argparse
import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein

import wfst_lm
from wfst_lm import read_transcripts
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.language_models.arpa import BEGIN, END, UNKNOWN, read_arpa, write_arpa
from wfst_lm.formats.symbols import word_label
from wfst_lm.lattice.words import SILENCE, Spelling, Transcripts
from wfst_lm.metrics.transcripts import symbol_errors, unsegmented
from wfst_lm.search.given.ngram_model import symbol_model, word_model

SCLITE_WEIGHTS = (3, 3, 4)
"""An insertion, a deletion and a substitution. So sclite can count more than the fewest edits."""
LOG10_TOLERANCE = 1e-4
TERM_TOLERANCE = 1e-3
HISTORIES_SUMMED = 100


def check_errors(reference_path: Path, hypothesis_paths: list[Path], scratch: Path) -> bool:
    reference, agreed = read_transcripts(reference_path), True
    wanted = [unsegmented(words) for words in reference.values()]
    print(f"{'hypothesis':<36}{'ours':>8}{'sclite':>8}  utterances that differ (unexplained)")
    for path in hypothesis_paths:
        hypothesis = read_transcripts(path)
        found = [unsegmented(hypothesis[name]) for name in reference]
        ours, counts = (
            np.array(symbol_errors(hypothesis, reference)),
            sclite(found, wanted, scratch),
        )
        theirs = counts.sum(axis=1)
        least_weight = [
            Levenshtein.distance(*pair, weights=SCLITE_WEIGHTS)
            for pair in zip(wanted, found, strict=True)
        ]
        unexplained = ((ours > theirs) | (counts @ SCLITE_WEIGHTS != least_weight)).sum()
        differing = (ours != theirs).sum()
        print(f"{path.stem:<36}{ours.sum():>8}{theirs.sum():>8}  {differing} ({unexplained})")
        agreed &= not unexplained
    return agreed


def sclite(found: list[Spelling], wanted: list[Spelling], scratch: Path) -> np.ndarray:
    """Each utterance's insertions, deletions and substitutions."""
    # Symbols are numbered, since sclite gives a meaning to brackets, slashes and more.
    numbers = {symbol: number for number, symbol in enumerate(set(unsegmented(found + wanted)))}
    for name, lines in (("hyp", found), ("ref", wanted)):
        texts = (" ".join(f"s{numbers[symbol]}" for symbol in line) for line in lines)
        (scratch / name).write_text("".join(f"{x} (u_{n:07})\n" for n, x in enumerate(texts)))
    program = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    flags = ["-r", "ref", "trn", "-h", "hyp", "trn", "-i", "spu_id", "-o", "pralign", "stdout"]
    output = subprocess.check_output([*program, *flags], cwd=scratch, text=True)
    scores = re.findall(r"Scores: \(#C #S #D #I\) \d+ (\d+) (\d+) (\d+)", output)
    return np.array(scores, np.int64)[:, ::-1]


def check_arpa(train: Transcripts, test: Transcripts, paths: list[Path], scratch: Path) -> bool:
    lines = [unsegmented(words) for words in train.values()]
    alphabet = sorted(set(unsegmented(lines)))
    words = word_model(list(train.values()), alphabet)
    estimated = {
        "phone-trigram": symbol_model(lines, alphabet).words,
        "word-trigram": words.words,
        "spelling-trigram": words.spelling,
    }
    for name, model in estimated.items():
        write_arpa(scratch / f"{name}.arpa", model)
    print(f"{'model':<28}{'tokens':>8}{'largest log10 gap':>20}{'largest |ΣP − 1|':>20}")
    own = [scratch / f"{name}.arpa" for name in estimated]
    return all([check_model(path, test) for path in own + paths])  # noqa: C419 (check them all)


def check_model(path: Path, test: Transcripts) -> bool:
    """Score the test set's words and its symbols with both readers, and sum some histories."""
    import kenlm

    config = kenlm.Config()
    config.show_progress, config.arpa_complain = False, kenlm.ARPALoadComplain.NONE
    model, peer = read_arpa(path), kenlm.Model(str(path), config)
    vocabulary = {ngram[0] for ngram in model.ngrams if len(ngram) == 1}
    sentences = [list(map(word_label, words)) for words in test.values()]
    sentences += [[word_label((x,)) for x in unsegmented(words)] for words in test.values()]
    gaps, histories = [], {}
    for sentence in sentences:
        tokens = (BEGIN, *(token if token in vocabulary else UNKNOWN for token in sentence), END)
        for place, (theirs, _, _) in enumerate(peer.full_scores(" ".join(sentence)), 1):
            history = tokens[max(place - peer.order + 1, 0) : place]
            if (ours := model.log10_probability(history, tokens[place])) > -math.inf:
                gaps.append(abs(ours - theirs))
                histories[history] = None
    leaks = []
    for history in list(histories)[:HISTORIES_SUMMED]:
        excess = sum(10 ** model.log10_probability(history, token) for token in vocabulary) - 1
        # In an exported spelling model, <unk> is an unseen symbol, on top of a full distribution.
        leaks.append(
            min(abs(excess), abs(excess - 10 ** model.log10_probability(history, UNKNOWN)))
        )
    gap, leak = max(gaps), max(leaks)
    print(f"{path.name:<28}{len(gaps):>8}{gap:>20.1e}{leak:>20.1e}")
    return max(gap, leak) < LOG10_TOLERANCE


def check_terms(phones: Path, words: Path, class_files: list[Path], scratch: Path) -> bool:
    from tde.measures.coverage import Coverage
    from tde.measures.ned import Ned
    from tde.readers.disc_reader import Disc
    from tde.readers.gold_reader import Gold

    for name, path in (("phn", phones), ("wrd", words)):
        lines = (
            f"{key} {begin:.4f} {end:.4f} {'SIL' if label == SILENCE else label}\n"
            for key, rows in read_ctm(path).items()
            for begin, end, label in rows
        )
        (scratch / name).write_text("".join(lines), "utf-8")
    gold, gaps = Gold(wrd_path=str(scratch / "wrd"), phn_path=str(scratch / "phn")), []
    for path in class_files:
        found, ours = Disc(str(path), gold), wfst_lm.score_alignments(path, phones)
        (ned := Ned(found)).compute_ned()
        (coverage := Coverage(gold, found)).compute_coverage()
        for name, theirs in (("ned", ned.ned), ("coverage", coverage.coverage)):
            print(f"{path}: {name} is {ours[name]:.5f} here, and {theirs:.5f} by tde")
            gaps.append(abs(ours[name] - theirs))
    return max(gaps) < TERM_TOLERANCE


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("check", choices=["errors", "arpa", "terms"])
    parser.add_argument("files", nargs="+", type=Path)
    arguments = parser.parse_args()
    if len(files := arguments.files) < 2:
        parser.error("give at least two files")
    with tempfile.TemporaryDirectory() as folder:
        if arguments.check == "errors":
            agreed = check_errors(files[0], files[1:], Path(folder))
        elif arguments.check == "terms":
            agreed = check_terms(files[0], files[1], files[2:], Path(folder))
        else:
            train, test = map(read_transcripts, files[:2])
            agreed = check_arpa(train, test, files[2:], Path(folder))
    sys.exit(0 if agreed else "they disagree")


if __name__ == "__main__":
    main()
