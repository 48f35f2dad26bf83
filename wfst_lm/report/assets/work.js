// The user's marks, spellings and glosses: kept in the browser, and saved as annotations.

const RIGHT = 1;
const WRONG = -1;
const STORAGE_KEY = `wfst-lm ${data.key}`;
const heldGlosses = new Map(Object.entries(data.held?.glosses ?? {}));

// Only differences from what the run was given. Words go by their label, and uses by `keyOf`.
const work = { marks: new Map(), spellings: new Map(), glosses: new Map() };
let isSaved = true;
let isKept = true;

const keyOf = ({ passage, place }) =>
  JSON.stringify([passage.id, ...passage.times[place], passage.words[place].label]);
const heldMark = ({ passage, place }) => passage.marks?.[place] ?? 0;
const markOf = (use) => work.marks.get(keyOf(use)) ?? heldMark(use);
const heldSpelling = (word) => (word.spelled ? word.label : "");
const spellingOf = (word) => work.spellings.get(word.label) ?? heldSpelling(word);
const heldGloss = (word) => heldGlosses.get(word.label) ?? "";
const glossOf = (word) => work.glosses.get(word.label) ?? heldGloss(word);

function change(changes, key, value, held) {
  if (value === held) changes.delete(key);
  else changes.set(key, value);
  isSaved = false;
  keepWork();
}

function setMark(use, mark) {
  change(work.marks, keyOf(use), mark, heldMark(use));
}

function setSpelling(word, spelling) {
  change(work.spellings, word.label, spelling || heldSpelling(word), heldSpelling(word));
  word.text = work.spellings.get(word.label) ?? word.found;
}

function setGloss(word, gloss) {
  change(work.glosses, word.label, gloss, heldGloss(word));
}

function keepWork() {
  const lists = Object.entries(work).map(([part, changes]) => [part, [...changes]]);
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ ...Object.fromEntries(lists), isSaved }));
  } catch {
    isKept = false;
  }
}

function restoreWork() {
  try {
    const kept = JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? {};
    for (const part of Object.keys(work)) work[part] = new Map(kept[part]);
    isSaved = kept.isSaved ?? true;
  } catch {
    isKept = false;
  }
  for (const word of words) word.text = work.spellings.get(word.label) ?? word.found;
}

// Whether two stretches share more than half of the shorter one.
function coincide([begin, end], [otherBegin, otherEnd]) {
  const shared = Math.min(end, otherEnd) - Math.max(begin, otherBegin);
  return 2 * shared > Math.min(end - begin, otherEnd - otherBegin);
}

// What the run was given with the user's work laid over it, as formats/annotations/saved.py reads.
function annotations() {
  const recordings = new Map(Object.entries(structuredClone(data.held.recordings)));
  const spelled = new Map(words.map((word) => [word.label, word.spelled]));
  for (const [key, mark] of work.marks) {
    const [id, begin, end, label] = JSON.parse(key);
    const span = [begin / 1000, end / 1000];
    if (!recordings.has(id)) {
      recordings.set(id, { utterances: [], words: [], rejected: [], source: "" });
    }
    const own = recordings.get(id);
    const isThisUse = (row) => coincide(row, span) && row[2] === label;
    own.rejected = own.rejected.filter((row) => !isThisUse(row));
    own.words = own.words.filter((row) => !(mark === RIGHT ? coincide(row, span) : isThisUse(row)));
    if (mark === RIGHT) own.words.push([...span, label, spelled.get(label)]);
    if (mark === WRONG) own.rejected.push([...span, label]);
  }
  const renamed = (label) => work.spellings.get(label) ?? label;
  for (const own of recordings.values()) {
    own.words = own.words.map(([begin, end, label, isSpelled]) =>
      [begin, end, renamed(label), isSpelled || work.spellings.has(label)]);
    own.rejected = own.rejected.map(([begin, end, label]) => [begin, end, renamed(label)]);
  }
  const glosses = [...heldGlosses, ...work.glosses].map(([label, gloss]) => [renamed(label), gloss]);
  return {
    ...data.held,
    glosses: Object.fromEntries(glosses),
    recordings: Object.fromEntries(recordings),
  };
}

function saveWork() {
  const file = new Blob([JSON.stringify(annotations())], { type: "application/json" });
  element("a", { href: URL.createObjectURL(file), download: "corrections.json" }).click();
  isSaved = true;
  keepWork();
}
