"""Bringing the record up to date with files.

A file shows much that the user did not just say, so only its differences count: from what it said
when it was last read or, failing that, from what we wrote in it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from wfst_lm.annotations.record import (
    Annotation,
    Gloss,
    HeldWord,
    Respelling,
    Seen,
    Statements,
    Utterance,
)
from wfst_lm.annotations.rounds.interviewers import (
    with_interviewers,
    without_interviewer,
    words_under,
)
from wfst_lm.annotations.rounds.statements import (
    difference,
    joined,
    overlaid,
    renamed,
    say_the_same,
    stating,
    succeeding,
    within,
    without,
)
from wfst_lm.annotations.rounds.words import (
    names_after,
    new_names,
    outdated_words,
    with_glosses_on_words,
)
from wfst_lm.formats.annotations.tiers import Timeline, same_times
from wfst_lm.formats.files.limits import LATEST_SECONDS
from wfst_lm.lattice.words import Region


class Version(NamedTuple):
    """What one file says of one recording."""

    now: Seen
    written: Seen = Seen()
    held: Annotation = Annotation()
    """The record as it was when we wrote the file."""
    respellings: int = 0
    """How many the record had then."""
    shown: Sequence[HeldWord] = ()
    """Words that we showed, held or not."""
    is_document: bool = False
    is_source: bool = False
    """Whether it has, or had, tiers of the user's to copy into later results."""
    is_exact: bool = False
    """Whether it has itself settled which words a retyped sentence outdates, as our page does."""


class Reviser:
    """Changes `work`, `respellings` and `interviewers` as files are given, the earliest first."""

    def __init__(
        self,
        work: Mapping[str, Annotation],
        respellings: Iterable[Respelling],
        remark: Callable[[str], None],
        interviewers: Mapping[str, bool],
    ) -> None:
        self.interviewers = dict(interviewers)
        self.work, self.respellings, self._remark = dict(work), list(respellings), remark
        self._settled, self._stamps = dict(work), list[str]()

    def recall(self, key: str, held: Annotation) -> None:
        """Learn what another copy of the record knows. All of these come before any changes."""
        self._settled[key] = self.work[key] = joined(self.work[key], held)

    def declare(self, interviewers: Mapping[str, bool]) -> None:
        """Say of these speakers whether all that they say is in another language."""
        for speaker, is_one in interviewers.items():
            if is_one != self.interviewers.get(speaker, False):
                for key, held in self.work.items():
                    if is_one:
                        said = with_interviewers(Statements(*held.kinds), [speaker])
                        self.work[key] = stating(held, said.kinds)
                    else:
                        self.work[key] = without_interviewer(held, speaker)
        self.interviewers |= interviewers

    def take(self, key: str, version: Version) -> None:
        if before := self._before(key, version):
            then, now = (self._in_present_names([x], [version])[0] for x in (before, version.now))
            self._revise(key, version, then, now)

    def take_page(
        self,
        versions: Mapping[str, Version],
        respelled: Mapping[str, str],
        interviewers: Mapping[str, bool],
    ) -> None:
        """On the page, a new name is given to a whole word, and never to one token."""
        self.settle()
        befores = {key: seen for key, each in versions.items() if (seen := self._before(key, each))}
        if not (taken := [versions[key] for key in befores]):
            return
        thens = self._in_present_names(list(befores.values()), taken)
        nows = self._in_present_names([each.now for each in taken], taken)
        names = new_names((then.ours, now.ours) for then, now in zip(thens, nows, strict=True))
        spelled = {x.name: x.spelled for now in nows for x in now.ours.entries}
        spelled |= {word.name: word.spelled for now in nows for word in now.ours.words}
        stamps = tuple({each.now.stamp for each in taken})
        told = {x for step in self.respellings if step.stamps == stamps for x in step.names.items()}
        later = self._respelled_since(taken[0])
        # Where no token was held both before and after, only the page can tell of a new name.
        for old, new in respelled.items():
            if old not in spelled and new in spelled and (old, new) not in told:
                names.setdefault(later.get(old, old), new)
        # A spelling that is erased with its last token gives the word its first name back.
        origins = {new: old for old, new in reversed(names_after(self.respellings).items())}
        erased = {x.name for then in thens for x in then.ours.entries} - spelled.keys()
        names = {x: origins[x] for x in erased & origins.keys()} | names
        self._respell(names, stamps)
        self.declare(interviewers)
        for key, version, then, now in zip(befores, taken, thens, nows, strict=True):
            self._revise(key, version, then._replace(ours=renamed(then.ours, names)), now)
        was = {word.name: word.spelled for then in thens for word in then.ours.words}
        changed = {name: flag for name, flag in spelled.items() if was.get(name) != flag}
        for key, held in self.work.items():
            words = (x._replace(spelled=changed.get(x.name, x.spelled)) for x in held.words)
            self.work[key] = replace(held, words=tuple(words))
        self.settle(retyped=False)

    def settle(self, *, retyped: bool = True) -> None:
        """A word whose tokens were all retyped alike, under a name that was free, is respelled."""
        if retyped:
            taken = {word.name for held in self._settled.values() for word in held.words}
            alive = {word.name for held in self.work.values() for word in held.words}
            names = new_names((held, self.work[key]) for key, held in self._settled.items())
            names = {
                old: new for old, new in names.items() if old not in alive and new not in taken
            }
            self._respell(names, self._stamps)
        work = with_glosses_on_words(self.work)
        self.work = {key: succeeding(held, self._settled[key]) for key, held in work.items()}
        self._settled, self._stamps = dict(self.work), []

    def _respell(self, names: Mapping[str, str], stamps: Iterable[str]) -> None:
        if names:
            self.respellings.append(Respelling(names, tuple(sorted(set(stamps)))))
            for key, held in self.work.items():
                self.work[key] = renamed(held, names)

    def _before(self, key: str, version: Version) -> Seen | None:
        """What to compare the file with, or None if it is no news. It is remembered as read."""
        held, now = self.work[key], version.now
        kin = [file for file in held.files if file.stamp == now.stamp]
        same = next((x for x in kin if x.path == now.path), None)
        checksum = now.checksums[-1]
        copy = next((x for x in kin if _includes(x, now)), None)
        # A file that is again as it once was, in its own place, has been changed back.
        is_changed_back = now.path and same and copy is same and same.checksums[-1] != checksum
        # Releases read no marks, so a file that has some is news once more.
        has_marks = copy and copy.checksums[-1] == checksum and now.theirs.marks
        is_news = is_changed_back or (copy and has_marks and not copy.theirs.marks)
        if copy and copy.tiers == now.tiers and not is_news:
            self._remark("read in an earlier round, so any later work stands")
            if copy.checksums[-1] == checksum and _has_moved(copy, now):
                self._remember(key, copy, copy._replace(path=now.path), held.source == copy.path)
            return None
        same = same or copy or next((x for x in kin if _has_moved(x, now)), None)
        checksums = (*dict.fromkeys(same.checksums if same else ()), checksum)
        read = now if now.is_page else now._replace(checksums=checksums)
        self._remember(key, same, read, version.is_source)
        if same:
            return same
        before = version.written
        # Another copy may be a colleague's, so what this one lacks of that is not withdrawn.
        for file in kin:
            shared = difference(now.theirs, difference(now.theirs, file.theirs))
            if now.stamp or not file.path or 2 * _size(shared) > _size(file.theirs):
                ours = difference(now.ours, difference(now.ours, file.ours))
                theirs = _together(before.theirs, shared)
                before = before._replace(theirs=theirs, ours=_together(before.ours, ours))
                if _size(difference(shared, held)):
                    self._remark("this repeats what has since been changed, and the changes stand")
                if file.path and _size(difference(file.theirs, _together(theirs, now.theirs))):
                    self._remark("this is like a file that was read before; what it lacks is kept")
        return before

    def _remember(self, key: str, old: Seen | None, new: Seen, is_source: bool) -> None:
        held = self.work[key]
        files = (*(file for file in held.files if file is not old), new)
        self.work[key] = replace(held, files=files, source=new.path if is_source else held.source)

    def _in_present_names(self, parts: Sequence[Seen], versions: Sequence[Version]) -> list[Seen]:
        """The words that we wrote may have been respelled since, in other files."""
        later = self._respelled_since(versions[0])
        pairs = list(zip(versions, parts, strict=True))
        written = {x.name for each in versions for x in (*each.held.words, *each.shown)}
        written |= {row.label for each in versions for row in each.held.rejected}
        written -= new_names((each.written.ours, part.ours) for each, part in pairs).keys()
        names = {old: new for old, new in later.items() if old in written}
        return [part._replace(ours=renamed(part.ours, names)) for part in parts]

    def _respelled_since(self, version: Version) -> dict[str, str]:
        later = self.respellings[version.respellings :]
        return names_after(each for each in later if version.now.stamp not in each.stamps)

    def _revise(self, key: str, version: Version, then: Seen, now: Seen) -> None:
        self._stamps.append(now.stamp)
        seconds = self.work[key].seconds or LATEST_SECONDS
        asking = [speaker for speaker, is_one in self.interviewers.items() if is_one]
        ours, was_ours = within(now.ours, seconds), within(then.ours, seconds)
        theirs, was_theirs = (
            with_interviewers(within(each.theirs, seconds), asking) for each in (now, then)
        )
        gone, new = difference(was_theirs, theirs), difference(theirs, was_theirs)
        if then.tiers != now.tiers and _size(gone):
            self._remark("other tiers are read than before, so nothing is withdrawn from yours")
            gone = Statements()
        # A gloss is not erased by deleting the word above it, and may serve its other tokens.
        remaining = Timeline(theirs.words)
        erased = (x for x in gone.glosses if not x.timed or remaining.coinciding(x))
        gone = replace(gone, glosses=tuple(erased))
        silenced = set(self._silenced(key, new)) - {*theirs.words, *ours.words}
        gone = replace(gone, words=(*gone.words, *silenced))
        self._change(key, gone, new, kept=ours, glossed=theirs.glosses)
        gone, new = difference(was_ours, ours), difference(ours, was_ours)
        # To undo a correction in our tier is to agree with one's own tier again.
        undone = Timeline[Any]((*gone.words, *gone.rejected))
        standing, retyped = difference(theirs, difference(theirs, version.held)), gone.utterances
        marked = (x for x in theirs.utterances if x in standing.utterances or not x.text)
        unmarked = Timeline(gone.marks)
        restored = Statements(
            (
                *filter(Timeline(retyped).coinciding, marked),
                *(x for x in theirs.utterances if any(_hid(y, x) for y in unmarked.coinciding(x))),
            ),
            tuple(filter(undone.coinciding, standing.words)),
            marks=tuple(
                x
                for x in theirs.marks
                for other in Timeline[Any]((*retyped, *gone.marks)).coinciding(x)
                if same_times(x, other) and not say_the_same(x, other)
            ),
        )
        outdated = set(outdated_words(self.work[key], new.utterances)) - set(theirs.words)
        outdated |= set(self._silenced(key, new))
        outdated -= set(ours.words if version.is_exact else ())
        gone = replace(gone, words=(*gone.words, *outdated))
        # To gloss a word of ours is to confirm it.
        held, glossed = Timeline(self.work[key].words), Timeline(new.glosses)
        shown = (x for x in version.shown if glossed.coinciding(x) and not held.coinciding(x))
        meant = Statements(words=tuple(shown) if version.is_document else ())
        new = replace(overlaid(overlaid(restored, meant), new), glosses=new.glosses)
        self._change(key, gone, new, kept=Statements(), glossed=())

    def _silenced(self, key: str, new: Statements) -> tuple[HeldWord, ...]:
        """The held words that these marks leave no room for."""
        marked = overlaid(self.work[key], Statements(marks=new.marks)) if new.marks else new
        return words_under(new.marks, marked)

    def _change(
        self,
        key: str,
        gone: Statements,
        new: Statements,
        kept: Statements,
        glossed: Sequence[Gloss],
    ) -> None:
        """`kept` is what the file still confirms elsewhere, and `glossed` its other glosses."""
        held = self.work[key]
        moved = stating(new, map(_only_moved, new.kinds, gone.kinds, held.kinds))
        new = replace(moved, entries=new.entries)
        withdrawn = _meant_by(gone, held, names_after(self.respellings))
        confirmed = Timeline(kept.words)
        words = tuple(word for word in withdrawn.words if not confirmed.coinciding(word))
        revised = overlaid(without(held, replace(withdrawn, words=words)), replace(new, glosses=()))
        tokens, theirs = Timeline(revised.words), Timeline(glossed)
        # A gloss that stays beneath a retyped word in the user's own tier is now that word's.
        staying = [
            gloss
            for gloss in revised.glosses
            if any(x.text == gloss.text for x in theirs.coinciding(gloss))
        ]
        placed = [gloss for gloss in new.glosses if not gloss.timed] + [
            Gloss(*word[:3], gloss.text)
            for gloss in (*staying, *new.glosses)
            for word in tokens.coinciding(gloss)
            if gloss.timed
        ]
        self._reword(key, gone, placed, theirs)
        retyped = Timeline(gloss for gloss in new.glosses if gloss.timed)
        others = without(self.work[key], withdrawn).glosses
        others = tuple(x for x in others if not (x.timed and retyped.coinciding(x)))
        revised = replace(revised, glosses=others)
        revised = overlaid(revised, Statements(glosses=tuple(placed)))
        self.work[key] = replace(revised, glosses=tuple(x for x in revised.glosses if x.text))

    def _reword(
        self, key: str, gone: Statements, new: Sequence[Gloss], theirs: Timeline[Gloss]
    ) -> None:
        """A retyped gloss changes its sense in every token that `theirs` does not gloss itself."""
        held, erased = Timeline(self.work[key].glosses), Timeline(gone.glosses)
        texts: dict[tuple[str, str], set[str]] = defaultdict(set)
        for gloss in filter(erased.coinciding, new):
            for old in held.coinciding(gloss):
                if old.name == gloss.name and old.text != gloss.text:
                    texts[old.name, old.text].add(gloss.text)
        if not texts:
            return
        senses = defaultdict(set)
        for gloss in (gloss for each in self.work.values() for gloss in each.glosses):
            senses[gloss.name].add(gloss.text)
        # To type another of the word's senses is to say that this token has that one.
        wordings = {x: min(y) for x, y in texts.items() if len(y) == 1 and not y & senses[x[0]]}
        for name, each in self.work.items():
            own = theirs if name == key else Timeline(_own_glosses(each) if theirs else ())
            glosses = (
                x
                if own.coinciding(x) or (name == key and erased.coinciding(x))
                else x._replace(text=wordings.get((x.name, x.text), x.text))
                for x in each.glosses
            )
            self.work[name] = replace(each, glosses=tuple(glosses))


def _includes(read: Seen, now: Seen) -> bool:
    """Whether this version of a file has been read. A page's save holds the ones before it."""
    if now.is_page:
        return read.is_page and now.revision <= read.revision
    return now.checksums[-1] in read.checksums


def _hid(mark: Region, utterance: Utterance) -> bool:
    return mark.kind != "speech" and same_times(mark, utterance)


def _own_glosses(held: Annotation) -> list[Gloss]:
    return [gloss for file in held.files if file.path for gloss in file.theirs.glosses]


def _meant_by(gone: Statements, held: Annotation, names: Mapping[str, str]) -> Statements:
    """The standing statements that these were, before any respelling, retyping or relabelling."""
    utterances, words, rejected, glosses, translations, marks, entries = map(Timeline, held.kinds)
    meant: list[list[Any]] = [[] for _ in held.kinds]
    for row in gone.utterances:
        near = [x for x in utterances.overlapping(row) if same_times(x, row)]
        meant[0] += [x for x in near if x.speaker == row.speaker] or near[: len(near) == 1]
    for word in gone.words:
        meant[1] += [
            x for x in words.coinciding(word) if x.name in (word.name, names.get(word.name))
        ]
    for no in gone.rejected:
        near = rejected.coinciding(no)
        relabelled = near[: len(near) == 1 and no in held.past.rejected]
        meant[2] += [x for x in near if x.label == no.label] or relabelled
    for gloss in gone.glosses:
        meant[3] += [x for x in glosses.coinciding(gloss) if x.text == gloss.text]
    for old in gone.translations:
        meant[4] += [x for x in translations.coinciding(old) if x.label == old.label]
    for mark in gone.marks:
        meant[5] += [x for x in marks.coinciding(mark) if say_the_same(x, mark)]
    for entry in gone.entries:
        own = entry.name, names.get(entry.name)
        meant[6] += [
            x for x in entries.coinciding(entry) if x.name in own and x.gloss == entry.gloss
        ]
    return stating(Statements(), meant)


def _only_moved(new: Sequence[Any], gone: Sequence[Any], held: Sequence[Any]) -> Iterable[Any]:
    """Moving an edge does not bring back a label that has been corrected elsewhere."""
    before, standing = Timeline(gone), Timeline(held)
    for row in new:
        old = [x for x in before.coinciding(row) if say_the_same(x, row)]
        now = [x for each in old for x in standing.overlapping(each) if same_times(x, each)]
        yield now[0]._replace(begin=row.begin, end=row.end) if len(now) == 1 else row


def _has_moved(file: Seen, now: Seen) -> bool:
    return Path(file.path).name == Path(now.path).name and not Path(file.path).exists()


def _together(one: Statements, other: Statements) -> Statements:
    return stating(one, (a + b for a, b in zip(one.kinds, other.kinds, strict=True)))


def _size(said: Statements) -> int:
    return sum(map(len, said.kinds))
