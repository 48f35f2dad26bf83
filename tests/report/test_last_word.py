"""Random rounds of work in ELAN, Praat and the report, against a plain model of the record."""

import itertools
import random

import pytest

from tests.small_project import GLOSSES, OURS, REJECTED, SAID, Project, put, rows_of
from wfst_lm.report.page import write_report

ROUNDS = 12


class LastWord:
    """By (recording, span): what the user last said."""

    def __init__(self, project):
        places = [("story", span) for span in project.spans["story"]]
        self.words = dict(zip(places, SAID["story"][:5], strict=False))
        self.glosses = dict(zip(places, ["fish", "dog"], strict=False))
        self.texts = {("story", span): "" for span in project.sentences}
        self.rejected = set()

    def tokens(self, name):
        return [place for place, word in self.words.items() if word == name]

    def withdraw(self, place):
        name, gloss = self.words.pop(place, None), self.glosses.pop(place, None)
        if gloss and self.glosses.keys().isdisjoint(self.tokens(name)):
            self.glosses |= dict.fromkeys(self.tokens(name), gloss)

    def name(self, place, name):
        if self.tokens(self.words.get(place)) == [place] and not self.tokens(name):
            self.respell(self.words[place], name)
        else:
            self.withdraw(place)
        self.words[place] = name
        self.rejected.discard((place, name))

    def reject(self, place):
        self.rejected.add((place, self.words[place]))
        self.withdraw(place)

    def respell(self, old, new):
        self.words |= dict.fromkeys(self.tokens(old), new)
        self.rejected = {(place, new if x == old else x) for place, x in self.rejected}

    def gloss(self, place, text):
        old = self.glosses.get(place)
        alike = [x for x in self.tokens(self.words[place]) if old and self.glosses.get(x) == old]
        self.glosses |= dict.fromkeys([place, *alike], text)


class Linguist:
    """Each way of working changes a file and the model, and returns what to give to `learn`."""

    def __init__(self, project, page, rng):
        self.project, self.page, self.rng, self.model = project, page, rng, LastWord(project)
        self.ids, self.given = {name: name for name in SAID}, []
        self.fresh = ("".join(x) for x in itertools.product("aeiu", repeat=5))

    def in_own_file(self):
        return self.in_own_tiers(self.project.folder / "story.eaf", "story")

    def in_our_copy(self):
        return self.in_own_tiers(self.copy_of("story"), "story")

    def copy_of(self, recording):
        form = self.rng.choice(["elan/{}.eaf", "textgrids/{}.TextGrid"])
        return self.project.run / form.format(self.ids[recording])

    def in_own_tiers(self, path, recording):
        place = recording, self.rng.choice(self.project.spans[recording])
        own = rows_of(path, "words").get(place[1])
        if own and own == self.model.words.get(place) and self.rng.random() < 0.6:
            put(path, "words", place[1], None)
            self.model.withdraw(place)
        else:
            put(path, "words", place[1], name := self.name_for(place, own))
            gloss = self.model.glosses.get(place)
            self.model.name(place, name)
            # A gloss in one's own tier is for whatever word is now above it.
            if (beneath := rows_of(path, "gloss").get(place[1])) and (beneath == gloss or not own):
                self.model.glosses[place] = beneath
        place = recording, self.rng.choice(self.project.sentences)
        if place[1] in rows_of(path, "tx") and self.rng.random() < 0.3:
            put(path, "tx", place[1], None)
            self.model.texts.pop(place, None)
        elif self.rng.random() < 0.4:
            put(path, "tx", place[1], text := f"ia{next(self.fresh)} ue{next(self.fresh)}")
            self.model.texts[place] = text
        return path

    def name_for(self, place, shown):
        others = sorted(set(self.model.words.values()) - {shown, self.model.words.get(place)})
        return self.rng.choice([next(self.fresh), *others[:2]])

    def in_our_tiers(self):
        recording, model = self.rng.choice(list(SAID)), self.model
        path, span = self.copy_of(recording), self.rng.choice(self.project.spans[recording])
        place, tier = (recording, span), OURS if rows_of(path, OURS) else "words"
        shown, refused = rows_of(path, tier).get(span, ""), rows_of(path, REJECTED)
        action = self.rng.choice(["name", "reject", "gloss", "unconfirm", "forgive"])
        if action == "forgive" and refused:
            span, label = self.rng.choice(sorted(refused.items()))
            put(path, REJECTED, span, None)
            model.rejected.discard(((recording, span), label))
        elif place not in model.words or action == "name":
            put(path, tier, span, name := self.name_for(place, shown))
            model.name(place, name)
        elif action == "gloss":
            put(path, GLOSSES, span, text := next(self.fresh))
            model.gloss(place, text)
        elif action == "unconfirm" and shown.endswith(" +"):
            put(path, tier, span, shown[:-2])
            model.withdraw(place)
        else:
            put(path, tier, span, None)
            model.reject(place)
        return self.rng.choice([path, path.parent])

    def on_the_page(self):
        page, model = self.page, self.model
        page.goto(write_report(self.project.run).as_uri())
        place, name = self.rng.choice(sorted(model.words.items()))
        page.click(f'#words .word[title="{name}"]')
        if self.rng.random() < 0.6:
            times = [self.ids[place[0]], round(1000 * place[1][0])]
            row = page.locator("#contexts tr").nth(page.evaluate(_ROW, times))
            button = self.rng.choice([".right", ".wrong"])
            row.locator(button).click()
            (model.withdraw if button == ".right" else model.reject)(place)
        if model.tokens(name) and self.rng.random() < 0.6:
            page.fill("#spelling", new := next(self.fresh))
            model.respell(name, new)
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as(path := self.project.run / "corrections.json")
        return path

    def giving_an_old_file(self):
        return self.rng.choice(self.given) if self.given else "story.eaf"

    def renaming(self):
        name, rec = self.rng.choice(list(SAID)), self.project.folder / "rec"
        (rec / f"{self.ids[name]}.wav").rename(rec / f"{(new := next(self.fresh))}.wav")
        self.ids[name] = new

    def leaving_one_out(self):
        path = self.project.folder / f"rec/{self.ids[self.rng.choice(list(SAID))]}.wav"
        away = path.rename(self.project.folder / "away.wav")
        self.project.learn()
        away.rename(path)

    def moving(self):
        self.project.move(self.project.folder.with_name(next(self.fresh)))

    def work(self):
        ways = [self.in_own_file, self.in_our_copy, self.in_our_tiers, self.on_the_page]
        ways += [self.giving_an_old_file, self.renaming, self.leaving_one_out, self.moving]
        (way,) = self.rng.choices(ways, [3, 3, 7, 2 * bool(self.model.words), 3, 1, 1, 1])
        if given := way():
            given = (self.project.folder / given).relative_to(self.project.folder)
            self.given.append(given)
        self.project.learn(given)
        return way.__name__

    def recorded(self):
        """The record in the model's terms. Our own guesses may have been rejected along the way."""
        record, found = self.project.record.recordings, [{}, {}, set(), {}]
        for name, spans in self.project.spans.items():
            if held := record.get(self.ids[name]):
                found[0] |= {(name, x[:2]): x.text for x in held.utterances}
                found[1] |= {(name, x[:2]): x.name for x in held.words}
                found[2] |= {((name, x[:2]), x.label) for x in held.rejected if x[:2] in spans}
                found[3] |= {(name, x[:2]): x.text for x in held.glosses}
        return found


_ROW = """([id, begin]) => useList.items.findIndex((use) =>
  use.passage.id === id && use.passage.times[use.place][0] === begin && markOf(use) === RIGHT)"""


@pytest.mark.parametrize("seed", range(3))
def test_the_last_word_stands(tmp_path, browser, seed):
    project, history = Project(tmp_path / "project"), []
    project.learn("story.eaf")
    with browser.new_page() as page:
        linguist = Linguist(project, page, random.Random(seed))
        model = linguist.model
        for _ in range(ROUNDS):
            history.append(linguist.work())
            wanted = [model.texts, model.words, model.rejected, model.glosses]
            assert linguist.recorded() == wanted, " ".join(history)
