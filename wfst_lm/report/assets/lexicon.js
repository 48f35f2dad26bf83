// The lexicon, and each word's concordance.

const CONTEXT_WORDS = 7;
const alphabetical = new Intl.Collator(undefined, { numeric: true }).compare;
const isSpeech = "held" in data;
let chosen = null;
let sorted = words;

function playButton(label, onclick) {
  return element("button", { className: "play", ariaLabel: label, title: label, onclick });
}

function tokenButton(passage, place) {
  const word = passage.words[place];
  const confidence = passage.confidence[place];
  const title = `Confidence ${confidence}%; in the boundary after it, ${passage.boundary[place]}%`;
  const button = element("button", { className: "word token", title, word }, word.text);
  if (passage.classes) button.append(element("sub", {}, ` ${passage.classes[place]}`));
  button.classList.toggle("doubtful", confidence < 50);
  button.classList.toggle("last", place === passage.words.length - 1);
  button.style.setProperty("--boundary", passage.boundary[place] / 100);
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
  if (data.searching) {
    const score = heldMark(use) === RIGHT ? "your example" : `${passage.confidence[place]}% alike`;
    line.lastChild.append(element("span", { className: "score" }, score));
  }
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

function chooseWord(word) {
  if (word === chosen) return;
  chosen = word;
  for (const line of wordList.rows) line.classList.toggle("chosen", line.word === word);
  const shown = word.uses.length < word.count ? ` (${word.uses.length} shown)` : "";
  byId("word-title").textContent = word.text;
  const facts = [counted(word.count, data.searching ? "place" : "use") + shown];
  if (!data.searching) facts.push(counted(word.length, "symbol"), `confidence ${word.confidence}%`);
  byId("word-facts").textContent = facts.join(" · ");
  useList.show(surestFirst(word.uses));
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
  const audible = word.uses.filter((use) => isAudible(use.passage));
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
  const line = element("tr", { word, className: word === chosen ? "chosen" : "", onclick }, first);
  line.append(number(word.count.toLocaleString("en")));
  if (data.searching) return line;
  const meter = element("meter", { value: word.confidence / 100 });
  const percent = element("span", { className: "percent" }, `${word.confidence}%`);
  line.append(number(word.length), number(meter, percent));
  return line;
}

// The word's gloss, and how many of its uses are confirmed.
function workOn(word) {
  const right = word.uses.filter((use) => markOf(use) === RIGHT).length;
  return [
    element("span", { className: "gloss" }, glossOf(word) && `‘${glossOf(word)}’`),
    element("span", { className: "tally", title: "Confirmed uses" }, right ? `✓ ${right}` : ""),
  ];
}

const wordList = lazyTable(byId("words"), wordRow);

function filterWords() {
  const [query, place] = [byId("word-search").value, byId("word-match").value];
  const matching = (textOf) => search(sorted, textOf, query, place, byId("word-case").checked);
  const byGloss = isSpeech && query.trim() ? matching(glossOf) : [];
  const found = [...new Set([...matching((word) => word.text), ...byGloss])];
  const part = found.length < words.length ? `${found.length.toLocaleString("en")} of ` : "";
  byId("word-tally").textContent = part + counted(words.length, "word");
  wordList.show(found);
}

function sortWords(header) {
  const key = header.dataset.key;
  const ascending = header.ariaSort ? header.ariaSort === "descending" : key === "text";
  const compare = key === "text" ? alphabetical : (one, other) => one - other;
  for (const other of header.parentElement.cells) other.ariaSort = null;
  header.ariaSort = ascending ? "ascending" : "descending";
  sorted = words.toSorted((one, other) => (ascending ? 1 : -1) * compare(one[key], other[key]));
  filterWords();
}

function start() {
  for (const id of ["word-search", "word-match", "word-case"]) byId(id).oninput = filterWords;
  const headers = byId("words").tHead.rows[0].cells;
  for (const header of headers) header.onclick = () => sortWords(header);
  if (isSpeech) restoreWork();
  // The words come in order: on speech the surest first, and otherwise the most frequent.
  if (!data.searching) headers[isSpeech ? 3 : 1].ariaSort = "descending";
  filterWords();
  if (!data.searching) filterPassages();
  openWord(words[0]);
}
