"""The stretches that the user has said are certain words: by their times, or in a transcript."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from wfst_lm.acoustic.frontends.encoded import encode_corpus
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.registry import plain_front_end
from wfst_lm.acoustic.frontends.stacked import Stacked
from wfst_lm.acoustic.scripts import alphabet_of, orthography_of, scripts_of, without_joiners
from wfst_lm.annotations.record import Annotations
from wfst_lm.formats.context import listed
from wfst_lm.formats.text.orthography import Orthography
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note
from wfst_lm.tasks.spot.index import Stretch

Examples = dict[str, list[Stretch]]


def examples_in(
    corpus: SpeechCorpus,
    held: Annotations,
    wanted: Sequence[str],
    encoder: Encoder | None,
) -> Examples:
    """Of the `wanted` words, or of all. Transcripts serve only where words with times do not."""
    timed: Examples = defaultdict(list)
    for place, name in enumerate(corpus.ids):
        for word in held.recordings[name].words if name in held.recordings else ():
            timed[word.name].append(Stretch(place, word.begin, word.end))
    if timed and timed.keys() >= set(wanted):
        return {word: timed[word] for word in wanted or timed}
    orthography = without_joiners(orthography_of(held))
    aligned = _transcribed(corpus, held, orthography, encoder)
    if not wanted:
        return aligned
    by_spelling = {orthography.letters(word): own for word, own in (aligned | timed).items()}
    found = {x: timed.get(x) or by_spelling.get(orthography.letters(x), []) for x in wanted}
    if lacking := [word for word, own in found.items() if not own]:
        note(f"these words have no example, so only --run can search for them: {listed(lacking)}")
    return {word: own for word, own in found.items() if own}


def _transcribed(
    corpus: SpeechCorpus,
    held: Annotations,
    orthography: Orthography,
    encoder: Encoder | None,
) -> Examples:
    """The aligner needs no network, so that a few sentences and plain spectra will do."""
    if not (scripts := scripts_of(held.recordings, orthography)):
        return {}
    from wfst_lm.acoustic.transcripts import Aligner  # Marked words are found sooner without it.

    # An encoder packs recordings with their neighbours, so only the whole corpus is in its cache.
    part = corpus if encoder else corpus.only({x.id for x in scripts})
    front_end = encoder or Stacked(plain_front_end(part))
    places = {name: place for place, name in enumerate(corpus.ids)}
    recordings = dict(zip(part.ids, encode_corpus(part, front_end, held).recordings, strict=True))
    aligner = Aligner(recordings, front_end.frame_rate, alphabet_of(scripts), scripts)
    stretches, forms = defaultdict(list), defaultdict[Spelling, Counter[str]](Counter)
    for script in scripts:
        for name, spelling, edges in aligner.words(script):
            stretches[spelling].append(Stretch(places[script.id], edges[0], edges[-1]))
            forms[spelling][name] += 1
    note("the examples were cut from transcribed sentences; `learn` and then --run find more")
    return {forms[word].most_common(1)[0][0]: own for word, own in stretches.items()}
