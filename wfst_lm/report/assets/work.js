// The user's marks, spellings, glosses and sentences, as the browser keeps them.

const RIGHT = 1;
const WRONG = -1;
const STORAGE_KEY = `wfst-lm ${data.key}`;
const heldWork = new Map(Object.entries({ ...data.held?.recordings, ...data.held?.absent }));
const heldSenses = new Map();
for (const [, , name, text] of [...heldWork.values()].flatMap((own) => own.glosses)) {
  heldSenses.set(name, (heldSenses.get(name) ?? new Set()).add(text));
}

// Only differences from what the run was given. Words go by their label, and uses by `keyOf`.
const work = { marks: new Map(), spellings: new Map(), glosses: new Map(), sentences: new Map() };
// `implied` are the ticks that came of typing, and `touched` the recordings that a file has named.
let session = { stamp: "", saves: 0, isSaved: true, implied: [], touched: [] };
let isKept = true;

const keyOf = ({ passage, place }) =>
  JSON.stringify([passage.id, ...passage.times[place], passage.words[place].label]);
const heldMark = ({ passage, place }) => passage.marks?.[place] ?? 0;
const markOf = (use) => work.marks.get(keyOf(use)) ?? heldMark(use);
const heldSpelling = (word) => (word.spelled ? word.label : "");
const spellingOf = (word) => work.spellings.get(word.label) ?? heldSpelling(word);
const nameOf = (word) => (work.spellings.has(word.label) ? spellingOf(word) || word.plain : word.label);

const sentenceKey = (passage) => JSON.stringify([passage.id, ...passage.sentence.slice(0, 3)]);
const heldTranscript = (passage) => passage.sentence?.[3] ?? "";
const transcriptOf = (passage) =>
  (passage.sentence && work.sentences.get(sentenceKey(passage))) ?? heldTranscript(passage);

// A word has at least one sense, though that may have no gloss yet.
function sensesOf({ label }) {
  return [...(heldSenses.get(label) ?? [""])].map((held, number) => {
    const key = number ? JSON.stringify([label, held]) : label;
    return { key, held, text: work.glosses.get(key) ?? held };
  });
}

const glossesOf = (entries) =>
  [...new Set(entries.flatMap(sensesOf).map((sense) => sense.text))].filter(Boolean);
const isEdited = (word) =>
  work.spellings.has(word.label) || sensesOf(word).some((sense) => work.glosses.has(sense.key));

// The latest change comes last.
function change(changes, key, value, held) {
  changes.delete(key);
  if (value !== held) changes.set(key, value);
  session.isSaved = false;
  keepWork();
}

function setMark(use, mark, isImplied = false) {
  session.implied = session.implied.filter((key) => key !== keyOf(use));
  if (isImplied) session.implied.push(keyOf(use));
  change(work.marks, keyOf(use), mark, heldMark(use));
}

function setSpelling(word, spelling) {
  change(work.spellings, word.label, spelling, heldSpelling(word));
  showName(word);
}

function showName(word) {
  word.text = work.spellings.has(word.label) ? nameOf(word) : word.found;
}

function setGloss(sense, text) {
  change(work.glosses, sense.key, text, sense.held);
}

function setTranscript(passage, text) {
  change(work.sentences, sentenceKey(passage), text, heldTranscript(passage));
}

function keep(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    isKept = false;
  }
}

function kept(key) {
  try {
    return JSON.parse(localStorage.getItem(key)) ?? {};
  } catch {
    isKept = false;
    return {};
  }
}

function keepWork() {
  const lists = Object.entries(work).map(([part, changes]) => [part, [...changes]]);
  keep(STORAGE_KEY, { ...Object.fromEntries(lists), ...session });
}

function restoreWork() {
  const { marks, spellings, glosses, sentences, ...rest } = kept(STORAGE_KEY);
  for (const [part, changes] of Object.entries({ marks, spellings, glosses, sentences })) {
    work[part] = new Map(changes);
  }
  session = { ...session, ...rest };
  words.forEach(showName);
  regroup();
}

// Entries with one name are one word. Each has the list of them all, and the first stands for it.
function regroup() {
  const groups = new Map();
  for (const word of words) {
    if (!groups.has(nameOf(word))) groups.set(nameOf(word), []);
    (word.group = groups.get(nameOf(word))).push(word);
  }
}
