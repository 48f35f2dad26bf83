// Where a page that is a file keeps its edits: in the browser, until the user downloads them.

const STORAGE_KEY = `wfst-lm ${data.key}`;
const PLACE_KEY = `${STORAGE_KEY} place`;
let session = { stamp: "", saves: 0, isSaved: true };

// Pages of earlier releases kept the latest value of each thing, and not the order of the edits.
function releasedEdits({ marks = [], spellings = [], glosses = [], sentences = [] }) {
  const verdicts = marks.map(([key, verdict]) => {
    const [id, begin, end, label] = JSON.parse(key);
    return { type: "verdict", id, span: [begin / 1000, end / 1000], label, verdict };
  });
  const retyped = sentences.flatMap(([key, text]) => {
    const [id, begin, end, speaker] = JSON.parse(key);
    const passage = passages.find((x) => x.id === id && x.sentence?.[0] === begin && x.sentence[1] === end);
    return passage ? { type: "sentence", key: passage.key, text, kind: "", speaker } : [];
  });
  const senses = glosses.map(([key, text]) => {
    const sense = byLabel.has(key) ? [key, held.senses.get(key)?.[0] ?? ""] : JSON.parse(key);
    return { type: "gloss", senses: [sense], text };
  });
  const names = spellings.map(([label, text]) => ({ type: "spelling", labels: [label], text }));
  return [...retyped, ...verdicts, ...senses, ...names].map((edit, serial) => ({ ...edit, serial }));
}

function loadWork() {
  const stored = kept(STORAGE_KEY);
  if (!isKept || !("stamp" in stored)) return;
  session = { stamp: stored.stamp, saves: stored.saves, isSaved: stored.isSaved };
  edits = stored.edits ?? releasedEdits(stored);
}

// Another tab may have added to the list.
function keepEdit(edit) {
  loadWork();
  edits = withEdits(edits, [edit]);
  session.isSaved = false;
  keep(STORAGE_KEY, { ...session, edits });
  replay();
}

function saveWork() {
  session = { stamp: session.stamp || newSerial(), saves: session.saves + 1, isSaved: true };
  download(workFile(session.stamp, session.saves));
  keep(STORAGE_KEY, { ...session, edits });
}

function workStatus() {
  const place = isKept ? "kept in this browser" : "which this browser cannot keep";
  // A page is never told whether its download was accepted.
  const file = session.isSaved ? "check that corrections.json has downloaded" : "not yet saved to a file";
  return edits.length ? `${counted(edits.length, "change")}, ${place}; ${file}` : "";
}

function begin() {
  loadWork();
  start();
}

addEventListener("storage", (event) => {
  if (event.key !== STORAGE_KEY) return;
  loadWork();
  showOthersEdits();
});
addEventListener("beforeunload", (event) => {
  if (!isKept && !session.isSaved) event.preventDefault();
});
