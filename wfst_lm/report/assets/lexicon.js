// The lexicon, each word's concordance, and the utterances.

const CONTEXT_WORDS = 7;
const alphabetical = new Intl.Collator(undefined, { numeric: true }).compare;
let chosen = null;
let sorted = words;

function playButton(label, onclick) {
  return element("button", { className: "play", ariaLabel: label, title: label, onclick });
}

function tokenButton(passage, place) {
  const word = passage.words[place];
  const confidence = passage.confidence[place];
  const title = `Confidence ${confidence}%; in the boundary after it, ${passage.boundary[place]}%`;
  const button = element("button", { className: "word token", title }, word.text);
  if (passage.classes) button.append(element("sub", {}, ` ${passage.classes[place]}`));
  button.classList.toggle("doubtful", confidence < 50);
  button.classList.toggle("last", place === passage.words.length - 1);
  button.style.setProperty("--boundary", passage.boundary[place] / 100);
  button.onclick = () => {
    chooseWord(word);
    view({ passage, place });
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

// The utterance's name, which leads to all of it, after a button that plays this part.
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
  const buttons = passage.audible ? [playButton("Play", () => hear(use)), name] : [name];
  return element("td", { className: "source" }, element("div", {}, ...buttons));
}

const showContexts = lazyTable(byId("contexts"), (use) => {
  const { passage, place } = use;
  return element(
    "tr",
    {},
    sourceCell(use),
    tokenCell("before", passage, place - CONTEXT_WORDS, place),
    tokenCell("key", passage, place, place + 1),
    tokenCell("after", passage, place + 1, place + 1 + CONTEXT_WORDS),
  );
});

function surestFirst(uses) {
  const confidence = ({ passage, place }) => passage.confidence[place];
  return uses.toSorted((one, other) => confidence(other) - confidence(one));
}

function chooseWord(word) {
  if (word === chosen) return;
  chosen = word;
  for (const row of byId("words").tBodies[0].rows) row.classList.toggle("chosen", row.word === word);
  const shown = word.uses.length < word.count ? ` (${word.uses.length} shown)` : "";
  byId("word-title").textContent = word.text;
  byId("word-facts").textContent = [
    counted(word.count, "use") + shown,
    counted(word.length, "symbol"),
    `confidence ${word.confidence}%`,
  ].join(" · ");
  showContexts(surestFirst(word.uses));
}

function openWord(word) {
  chooseWord(word);
  if (word.uses.length) view(surestFirst(word.uses)[0]);
}

function wordRow(word) {
  const first = element("td", {}, element("button", { className: "word" }, word.text));
  const audible = word.uses.filter((use) => use.passage.audible);
  if (audible.length) {
    let turn = 0;
    const playNext = (event) => {
      event.stopPropagation();
      chooseWord(word);
      hear(surestFirst(audible)[turn++ % audible.length]);
    };
    first.prepend(playButton("Play an example; click again for the next", playNext));
  }
  const number = (...children) => element("td", { className: "number" }, ...children);
  return element(
    "tr",
    { word, className: word === chosen ? "chosen" : "", onclick: () => openWord(word) },
    first,
    number(word.count.toLocaleString("en")),
    number(word.length),
    number(
      element("meter", { value: word.confidence / 100 }),
      element("span", { className: "percent" }, `${word.confidence}%`),
    ),
  );
}

const showWords = lazyTable(byId("words"), wordRow);

function filterWords() {
  const [query, place] = [byId("word-search").value, byId("word-match").value];
  const found = search(sorted, (word) => word.text, query, place, byId("word-case").checked);
  const part = found.length < words.length ? `${found.length.toLocaleString("en")} of ` : "";
  byId("word-tally").textContent = part + counted(words.length, "word");
  showWords(found);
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

const showPassages = lazyTable(byId("passages"), (passage) =>
  element("tr", {}, sourceCell({ passage }), tokenCell("", passage, 0, Infinity)),
);

function filterPassages() {
  const query = byId("passage-search").value.trim();
  const textOf = (passage) => (passage.text ??= passage.words.map((word) => word.text).join(" "));
  const found = new Set([
    ...passages.filter((passage) => passage.id === query),
    ...search(passages, textOf, query),
    ...passages.filter((passage) => passage.id.includes(query)),
  ]);
  byId("passage-tally").textContent = `${counted(found.size, "passage")}.`;
  showPassages([...found]);
}

for (const id of ["word-search", "word-match", "word-case"]) byId(id).oninput = filterWords;
byId("passage-search").oninput = filterPassages;
const headers = byId("words").tHead.rows[0].cells;
for (const header of headers) header.onclick = () => sortWords(header);
sortWords(headers[1]);
filterPassages();
openWord(words[0]);
