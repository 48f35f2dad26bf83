"""All that the user has written, now or for an earlier run, spelled in one alphabet."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from wfst_lm.acoustic.scripts import (
    Script,
    alphabet_of,
    scripts_of,
    usual_forms,
    whole_scripts,
    word_scripts_of,
)
from wfst_lm.annotations.rounds.words import names_after
from wfst_lm.formats.context import listed
from wfst_lm.formats.text.splitting import letters as letters_in
from wfst_lm.formats.text.transcripts import text_of
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.speech.letters.material import Vocabulary
from wfst_lm.models.supervision import Supervision
from wfst_lm.notes import note


class Writing:
    def __init__(self, given: Supervision, earlier: Vocabulary | None) -> None:
        self._given, self._earlier = given, earlier or Vocabulary((), {}, {}, {})
        annotations, new = given.annotations, {x: text_of(y) for x, y in given.unspoken.items()}
        # A sentence whose recording has come since is counted there.
        spoken = {name for name, each in annotations.recordings.items() if each.utterances}
        self._unspoken = {
            x: y for x, y in {**self._earlier.unspoken, **new}.items() if x not in spoken
        }
        self._orthography = orthography = given.orthography
        self.sentences = scripts_of(annotations.recordings, orthography)
        self.unsegmented = whole_scripts(given.unsegmented, orthography)
        self.timed_words: defaultdict[str, list[Script]] = defaultdict(list)
        for script in (timed := word_scripts_of(annotations.recordings, orthography)):
            self.timed_words[script.id].append(script)
        absent = scripts_of(annotations.absent, orthography)
        absent += word_scripts_of(annotations.absent, orthography)
        self._text = [*absent, *whole_scripts(self._unspoken, orthography)]
        self._written = [*self.sentences, *timed, *self._text]
        heard_before = {x for x in alphabet_of(absent) if x in self._earlier.letters}
        own = {*alphabet_of([*self.sentences, *self.unsegmented, *timed]), *heard_before}
        self.is_transcribed = bool(
            self.sentences or self.unsegmented or scripts_of(annotations.absent, orthography)
        )
        self.letters = tuple(sorted(own if self.is_transcribed else {*own, *self._earlier.letters}))
        """Those that a network can have heard."""
        self._guesses = self._confirmed_guesses()

    def _confirmed_guesses(self) -> dict[Spelling, str]:
        """Hold the words that were spelled by ear and confirmed, until the user has an alphabet."""
        guesses, others = {}, []
        is_by_ear = self._earlier.spelled_like and not self.is_transcribed
        alphabet = set(self.letters if is_by_ear else ())
        for name, annotation in self._given.annotations.recordings.items():
            for begin, end, label, _ in (x for x in annotation.words if not x.spelled):
                if alphabet.issuperset(word := tuple(letters_in(label))):
                    self.timed_words[name].append(Script(name, begin, end, [(label, word)]))
                    guesses[word] = label
                else:
                    others.append(label)
            self.timed_words[name].sort(key=lambda script: script.begin)
        if others:
            labels = listed(list(dict.fromkeys(others)))
            note(f"these confirmed labels are kept, but have no letters to learn: {labels}")
        return guesses

    def text(
        self, letters: Sequence[str], others: Iterable[Script]
    ) -> tuple[tuple[Spelling, ...], ...]:
        """The sentences that have no sound here, and `others`."""
        lines = [[word for _, word in script.words] for script in (*self._text, *others)]
        known = _in_letters(chain.from_iterable(lines), letters, "words of sentences")
        return tuple(tuple(word for word in line if word in known) for line in lines)

    def vocabulary(self, letters: tuple[str, ...], spelled_like: str) -> Vocabulary:
        given, alphabet = self._given, frozenset(letters)
        known = _in_letters(words := given.known_words(letters), letters, "known words")
        forms = {
            given.spelling(x, alphabet): "".join(x.written).replace(" ", "") for x in given.listed
        }
        names = {word: form for word, form in forms.items() if word in known}
        names |= usual_forms(self._written, self._orthography)
        # The network may go on hearing a word as it was before the user respelled it.
        renamings = names_after(self._given.annotations.respellings).items()
        respelled = {self._orthography.letters(old): new for old, new in renamings}
        names = respelled | self._guesses | names
        language = "" if self.is_transcribed else spelled_like or self._earlier.spelled_like
        words = {word: count for word, count in words.items() if word in known}
        return Vocabulary(letters, names, words, self._unspoken, language)


def _in_letters(words: Iterable[Spelling], letters: Sequence[str], what: str) -> set[Spelling]:
    alphabet, distinct = set(letters), dict.fromkeys(words)
    known = {word for word in distinct if word and alphabet.issuperset(word)}
    if foreign := ["".join(word) for word in distinct if word not in known]:
        note(f"left out {what} with letters that no transcript has: {listed(foreign)}")
    return known
