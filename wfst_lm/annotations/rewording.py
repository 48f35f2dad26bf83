"""Carrying a correction in our tier of words into the transcript that the word belongs to."""

from collections.abc import Sequence
from dataclasses import replace

import regex

from wfst_lm.annotations.record import HeldWord, Statements, Utterance
from wfst_lm.formats.annotations.tiers import Timeline, same_times


def with_corrected_words(
    said: Statements, held: Statements, shown: Sequence[HeldWord]
) -> Statements:
    """What our tiers say, with each transcript reworded in which a word was retyped.

    A sentence that was itself retyped stays as it is. `held` and `shown` are what we wrote.
    """
    words, typed = Timeline(shown), Timeline(said.words)
    utterances, confirmed = set(said.utterances), Timeline(said.utterances)
    for old in (each for each in held.utterances if each.text and typed.coinciding(each)):
        same = [each for each in confirmed.coinciding(old) if same_times(each, old)]
        text = _reworded(old, words, typed)
        if text != old.text and all(each.text == old.text for each in same):
            utterances = utterances.difference(same) | {(same or [old])[0]._replace(text=text)}
    return replace(said, utterances=tuple(sorted(utterances)))


def _reworded(sentence: Utterance, shown: Timeline[HeldWord], typed: Timeline[HeldWord]) -> str:
    """One word may have been cut in two, or two joined."""
    text, at, used = sentence.text, 0, set[HeldWord]()
    for word in shown.coinciding(sentence):
        pattern = rf"(?i)(?<![\w\p{{M}}]){regex.escape(word.name)}(?![\w\p{{M}}])"
        if not (found := regex.search(pattern, text, pos=at)):
            continue
        over = [each for each in typed.coinciding(word) if each.spelled]
        name = " ".join(each.name for each in over if each not in used)
        used.update(over)
        if not over or name == word.name:
            at = found.end()
            continue
        if found[0][0] != word.name[0] and found[0][0].isupper():
            name = name[:1].upper() + name[1:]
        before = text[: found.start()] + name if name else text[: found.start()].rstrip()
        text, at = before + text[found.end() :], len(before)
    return text
