// The lexicon, and each word's concordance.

const CONTEXT_WORDS = 7;
const alphabetical = new Intl.Collator(undefined, { numeric: true }).compare;
const isSpeech = "held" in data;
let chosen = null;
let sorted = words;

const usesOf = (word) => word.group.flatMap((each) => each.uses);
const countOf = (word) => word.group.reduce((sum, each) => sum + each.count, 0);
const isNamed = (word) => (work.spellings.has(word.label) ? Boolean(spellingOf(word)) : word.isOwn);
const isTaken = (word) => isNamed(word) || Boolean(work.verdicts.get(word.label)?.some((row) => row.verdict === RIGHT));
const isWorkedOn = (word) => isNamed(word) || isEdited(word) || word.uses.some(markOf);
const WHOSE = {
  all: () => true,
  named: (word) => word.group.some(isTaken),
  new: (word) => !word.group.some(isTaken),
  worked: (word) => word.group.some(isWorkedOn),
  untouched: (word) => !word.group.some(isWorkedOn),
};

function playButton(label, onclick) {
  return element("button", { className: "play", ariaLabel: label, title: label, onclick });
}

function translationOf({ translation }) {
  return translation ? element("p", { className: "translation", dir: "auto" }, translation) : "";
}

function tokenButton(passage, place) {
  const word = passage.words[place];
  const confidence = passage.confidence[place];
  const title = confidence === null ? "" : `Confidence ${confidence}%; in the boundary after it, ${passage.boundary[place]}%`;
  const button = element("button", { className: "word token", title, word }, word.text);
  if (passage.classes) button.append(element("sub", {}, ` ${passage.classes[place]}`));
  button.classList.toggle("doubtful", isDoubtful(confidence));
  button.classList.toggle("last", place === passage.words.length - 1);
  button.style.setProperty("--boundary", (passage.boundary[place] ?? 100) / 100);
  button.onclick = () => {
    chooseUse({ passage, place });
    byId("word-title").closest(".card").scrollIntoView({ block: "nearest" });
  };
  return button;
}

function tokenCell(className, passage, from, to) {
  const cell = element("td", { className });
  for (let place = Math.max(from, 0); place < Math.min(to, passage.words.length); place++) {
    cell.append(tokenButton(passage, place));
  }
  return cell;
}

// The utterance's name, which leads to all of it, between a button that plays this part and its time.
function sourceCell(use) {
  const { passage } = use;
  const name = element("button", { className: "name", title: passage.id }, passage.id);
  name.onclick = () => {
    view(use);
    if (passage.clip) return byId("viewer").scrollIntoView({ block: "nearest" });
    byId("passage-search").value = passage.id;
    filterPassages();
    byId("utterances").scrollIntoView();
  };
  const parts = element("div", {}, name);
  if (isAudible(passage)) parts.prepend(playButton("Play", () => hearUse(use)));
  if (isSpeech) parts.append(element("time", {}, clock(passage.times[use.place ?? 0][0])));
  return element("td", { className: "source" }, parts);
}

const useList = lazyTable(byId("contexts"), (use) => {
  const { passage, place } = use;
  const line = element(
    "tr",
    { use },
    sourceCell(use),
    tokenCell("before", passage, place - CONTEXT_WORDS, place),
    tokenCell("key", passage, place, place + 1),
    tokenCell("after", passage, place + 1, place + 1 + CONTEXT_WORDS),
  );
  if (passage.isRejection) {
    line.lastChild.append(element("span", { className: "score" }, "rejected earlier"));
  } else if (data.searching) {
    const score = heldMark(use) === RIGHT ? "your example" : `${Math.round(passage.confidence[place])}% alike`;
    line.lastChild.append(element("span", { className: "score" }, score));
  }
  if (passage.translation) line.append(element("td", { className: "beneath" }, translationOf(passage)));
  if (isSpeech) {
    line.prepend(marksCell(use));
    paintUse(line);
  }
  return line;
});

function surestFirst(uses) {
  const confidence = ({ passage, place }) => passage.confidence[place];
  return uses.toSorted((one, other) => confidence(other) - confidence(one));
}

function showUses(word) {
  const query = isSpeech ? byId("use-search").value : "";
  const translation = (use) => use.passage.translation ?? "";
  useList.show(search(surestFirst(usesOf(word)), translation, query, "contains", false, false));
}

function chooseWord(word) {
  if (word === chosen) return;
  chosen = word;
  for (const line of wordList.rows) line.classList.toggle("chosen", word.group.includes(line.word));
  const found = usesOf(word).filter((use) => !use.passage.isRejection).length;
  const shown = found < countOf(word) ? ` (${found} shown)` : "";
  byId("word-title").textContent = word.text;
  const facts = [counted(countOf(word), data.searching ? "place" : "use") + shown];
  if (!data.searching) facts.push(counted(word.length, "symbol"));
  if (!data.searching && word.confidence !== null) facts.push(`confidence ${word.confidence}%`);
  byId("word-facts").textContent = facts.join(" · ");
  showUses(word);
  if (isSpeech) beginReview(word);
}

function chooseUse({ passage, place }) {
  chooseWord(passage.words[place]);
  if (!isSpeech) return;
  stopRow();
  moveTo(useList.items.findIndex((use) => use.passage === passage && use.place === place));
}

function hearUse(use) {
  if (use.place === undefined) return hear(use);
  chooseUse(use);
  hearCurrent();
}

function openWord(word) {
  chooseWord(word);
  // The work goes on from the first use that has not been judged.
  if (isSpeech) moveTo(Math.max(useList.items.findIndex((use) => !markOf(use)), 0));
}

function wordRow(word) {
  const first = element("td", {}, element("button", { className: "word", title: word.text }, word.text));
  const audible = usesOf(word).filter((use) => isAudible(use.passage));
  if (audible.length) {
    let turn = 0;
    const playNext = (event) => {
      hearUse(surestFirst(audible)[turn++ % audible.length]);
    };
    first.prepend(playButton("Play an example; click again for the next", playNext));
  }
  if (isSpeech) first.append(...workOn(word));
  const number = (...children) => element("td", { className: "number" }, ...children);
  const onclick = (event) => event.target.matches(".play") || openWord(word);
  const line = element("tr", { word, className: word.group.includes(chosen) ? "chosen" : "", onclick }, first);
  line.append(number(countOf(word).toLocaleString("en")));
  if (data.searching) return line;
  const meter = element("meter", { value: word.confidence / 100 });
  const percent = element("span", { className: "percent" }, `${word.confidence}%`);
  line.append(number(word.length), word.confidence === null ? number() : number(meter, percent));
  return line;
}

// The word's gloss, and how many of its uses are confirmed.
function workOn(word) {
  const right = usesOf(word).filter((use) => markOf(use) === RIGHT).length;
  return [
    element("span", { className: "gloss" }, quoted(glossesOf(word.group))),
    element("span", { className: "tally", title: "Confirmed uses" }, right ? `✓ ${right}` : ""),
  ];
}

const wordList = lazyTable(byId("words"), wordRow);

function filterWords() {
  const [query, place] = [byId("word-search").value, byId("word-match").value];
  const matching = (items, textOf, spaced) =>
    search(items, textOf, query, place, byId("word-case").checked, spaced);
  const all = sorted.filter((word) => word === word.group[0]);
  const listed = isSpeech ? all.filter(WHOSE[byId("word-whose").value]) : all;
  const found = new Set(matching(listed, (word) => word.text));
  if (isSpeech && query.trim()) {
    // What the user wrote is ordinary text, whatever the symbols are.
    const senses = listed.flatMap((word) => glossesOf(word.group).map((text) => ({ word, text })));
    const names = listed.filter(isNamed).map((word) => ({ word, text: word.text }));
    for (const { word } of matching([...names, ...senses], (x) => x.text, false)) found.add(word);
  }
  const part = found.size < all.length ? `${found.size.toLocaleString("en")} of ` : "";
  byId("word-tally").textContent = part + counted(all.length, "word");
  wordList.show([...found]);
}

function revealChosen() {
  const index = wordList.items.indexOf(chosen.group[0]);
  if (index >= 0) wordList.reveal(index);
}

function sortWords(header, ascending) {
  const key = header.dataset.key;
  ascending ??= header.ariaSort ? header.ariaSort === "descending" : key === "text";
  const compare = key === "text" ? alphabetical : (one, other) => one - other;
  const value = (word) => (key === "count" ? countOf(word) : word[key]);
  for (const other of header.parentElement.cells) other.ariaSort = null;
  header.ariaSort = ascending ? "ascending" : "descending";
  sorted = words.toSorted((one, other) => (ascending ? 1 : -1) * compare(value(one), value(other)));
  filterWords();
}

function start() {
  for (const field of document.querySelectorAll(".finder :is(input, select)")) field.oninput = filterWords;
  const headers = byId("words").tHead.rows[0].cells;
  for (const header of headers) header.onclick = () => sortWords(header);
  // The words come in order: on speech the surest first, and otherwise the most frequent.
  if (!data.searching) headers[isSpeech ? 3 : 1].ariaSort = "descending";
  if (isSpeech) {
    replay();
    regroup();
    fitWindow();
    restorePlace();
  } else {
    filterWords();
    openWord(words[0]);
    filterPassages();
  }
}
