// Hearing the draft a sentence at a time, and retyping it.

const sentences = passages.filter((passage) => !passage.isRejection);
const draftOf = (passage) => (data.spaced ? "" : passage.words.map((word) => word.text).join(" "));
const textOf = (passage) => transcriptOf(passage) || draftOf(passage);
const fitOf = (passage) => passage.confidence.reduce((sum, each) => sum + each) / passage.words.length;
const doubtOf = (passage) => passage.sentence?.[4] ?? -1;
const ORDERS = {
  doubt: (all) => all.toSorted((one, other) => doubtOf(other) - doubtOf(one)),
  time: (all) => all,
  mine: (all) => all.filter(transcriptOf).toSorted((one, other) => fitOf(one) - fitOf(other)),
};
const editor = element("textarea", { id: "sentence-text", className: "word", dir: "auto", rows: 1 });
Object.assign(editor, { spellcheck: false, autocapitalize: "off", ariaLabel: "What is said" });
let opened = null;

const sentenceList = lazyTable(byId("sentence-list"), (passage) => {
  const source = element("div", {}, element("span", { className: "name", title: passage.id }, passage.id));
  source.append(element("time", {}, clock(passage.times[0][0])));
  if (isAudible(passage)) source.prepend(playButton("Play", () => {}));
  const line = element("tr", { passage }, element("td", { className: "source" }, source));
  line.append(element("td", {}, element("div", {}), translationOf(passage)), element("td", { className: "state" }));
  line.onclick = ({ target }) => {
    if (target === editor) return;
    // In the open sentence, a click on a word plays that word.
    const span = line === opened && passage.times[target.place];
    if (span) play(passage, ...span);
    openSentence(sentenceList.items.indexOf(passage), !span);
  };
  paintSentence(line);
  return line;
});

function draftedWords(passage) {
  return passage.words.flatMap((word, place) => {
    const confidence = passage.confidence[place];
    const className = `word ${confidence < 50 ? "doubtful" : ""}`;
    return [element("span", { className, place, title: `Confidence ${confidence}%` }, word.text), " "];
  });
}

function paintSentence(line) {
  const { passage } = line;
  const own = transcriptOf(passage);
  const asDraft = !own || (line === opened && !heldTranscript(passage));
  const shown = asDraft ? draftedWords(passage) : [element("span", { className: "word" }, own)];
  line.cells[1].firstChild.replaceChildren(...shown);
  line.cells[1].firstChild.dir = "auto";
  line.classList.toggle("mine", Boolean(own));
  line.classList.toggle("current", line === opened);
  const isMisfit = own && own === heldTranscript(passage) && fitOf(passage) < 100;
  const state = own ? (isMisfit ? `yours; fit ${Math.round(fitOf(passage))}%` : "✓ yours") : "draft";
  line.cells[2].textContent = passage.sentence ? state : "yours; too long to edit here";
}

function hearSentence({ passage }) {
  stopRow();
  play(passage, ...passage.clip);
}

function openSentence(index, isHeard = true) {
  if (!sentenceList.items[index]) return;
  const before = opened;
  sentenceList.reveal(index);
  opened = sentenceList.rows[index];
  for (const line of [before, opened]) if (line) paintSentence(line);
  if (!opened.passage.sentence) editor.remove();
  else if (opened !== before) {
    opened.cells[1].firstChild.after(editor);
    editor.value = textOf(opened.passage);
    sentenceList.reveal(index);
  }
  editor.focus({ preventScroll: true });
  if (isHeard) hearSentence(opened);
}

function stepSentence(by) {
  const { items } = sentenceList;
  let index = items.indexOf(opened.passage) + by;
  while (items[index] && !items[index].sentence) index += by;
  openSentence(index);
}

function transcribe(text) {
  setTranscript(opened.passage, text);
  paintSentence(opened);
  paintWork();
}

// A draft becomes the user's when they change it, or when they say that it is right.
editor.oninput = () => {
  const isUntouched = !heldTranscript(opened.passage) && typed(editor) === draftOf(opened.passage);
  transcribe(isUntouched ? "" : typed(editor));
};
const SENTENCE_KEYS = {
  Enter: () => {
    transcribe(typed(editor));
    stepSentence(1);
  },
  Escape: () => hearSentence(opened),
  ArrowDown: () => stepSentence(1),
  ArrowUp: () => stepSentence(-1),
};
editor.onkeydown = (event) => {
  if (event.isComposing || event.shiftKey || !SENTENCE_KEYS[event.key]) return;
  event.preventDefault();
  SENTENCE_KEYS[event.key]();
};

function filterPassages() {
  const query = byId("sentence-search").value.trim();
  const all = ORDERS[byId("sentence-order").value](sentences);
  const found = new Set([
    ...all.filter((passage) => passage.id === query),
    ...search(all, (passage) => passage.words.map((word) => word.text).join(" "), query),
    ...search(all, (passage) => `${transcriptOf(passage)}\0${passage.translation ?? ""}`, query, "contains", false, false),
    ...all.filter((passage) => passage.id.includes(query)),
  ]);
  byId("sentence-tally").textContent = `${counted(found.size, "sentence")}.`;
  opened = null;
  sentenceList.show([...found]);
}

if (sentences.every(heldTranscript)) byId("sentence-order").value = "mine";
else if (data.spaced) byId("sentence-order").value = "time";
byId("sentence-search").oninput = byId("sentence-order").oninput = filterPassages;
addEventListener("storage", (event) => event.key === STORAGE_KEY && filterPassages());
// A spelling that is typed in the lexicon shows in the drafts too.
byId("spelling").addEventListener("change", () => [...sentenceList.rows].forEach(paintSentence));
