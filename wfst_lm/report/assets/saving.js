// The work as a file for formats/annotations/saved.py: the record that the run was given, and
// beside it each recording as the user has left it.

const USES_SAVED = 7;

// Whether two stretches share more than half of the shorter one.
function coincide([begin, end], [otherBegin, otherEnd]) {
  const shared = Math.min(end, otherEnd) - Math.max(begin, otherBegin);
  return 2 * shared > Math.min(end - begin, otherEnd - otherBegin);
}

function mark(own, span, word, verdict) {
  const isThisUse = (row) => coincide(row, span) && row[2] === word.label;
  own.rejected = own.rejected.filter((row) => !isThisUse(row));
  own.words = own.words.filter((row) => !(verdict === RIGHT ? coincide(row, span) : isThisUse(row)));
  if (verdict === RIGHT) own.words.push([...span, word.label, word.spelled]);
  if (verdict === WRONG) own.rejected.push([...span, word.label]);
}

function gloss(own, word) {
  const senses = sensesOf(word);
  for (const row of own.glosses) {
    if (row[2] === word.label) row[3] = senses.find((sense) => sense.held === row[3]).text;
  }
  for (const [begin, end, label] of senses[0].held ? [] : own.words) {
    if (label === word.label) own.glosses.push([begin, end, label, senses[0].text, true]);
  }
  own.glosses = own.glosses.filter((row) => row[3]);
}

// In transcripts too, or the old spelling would stay a word of its own.
function respell(own, respelled) {
  for (const row of [...own.words, ...own.rejected, ...own.glosses, ...own.uses]) {
    const word = respelled.get(row[2]);
    if (word) row[2] = nameOf(word);
    if (word && typeof row[3] === "boolean") row[3] = Boolean(spellingOf(word));
  }
  const spelling = (text) => (respelled.has(text) && spellingOf(respelled.get(text))) || null;
  const inText = (token) => {
    const [, before, core, after] = token.match(/^(\p{P}*)(.*?)(\p{P}*)$/u);
    return spelling(token) ?? before + (spelling(core) ?? spelling(core.toLowerCase()) ?? core) + after;
  };
  for (const row of own.utterances) row[3] = row[3].replace(/\S+/g, inText);
}

// Where the user had only marked a sentence's edges, those stay when its text is erased.
function retype(own, [begin, end, speaker], text) {
  const isThis = (row) => row[0] === begin && row[1] === end && row[2] === speaker;
  own.utterances = own.utterances.filter((row) => !isThis(row) || !(text || row[3]));
  if (text) own.utterances.push([begin, end, speaker, text]);
}

function editedRecordings(respelled) {
  const recordings = new Map();
  const contents = new Map(Object.entries(data.contents));
  const recording = (id) => {
    if (!recordings.has(id)) {
      const { utterances = [], words = [], rejected = [], glosses = [], translations = [] } = heldWork.get(id) ?? {};
      const said = structuredClone({ utterances, words, rejected, glosses, translations });
      recordings.set(id, { ...said, uses: [], content: contents.get(id) ?? "" });
    }
    return recordings.get(id);
  };
  [...heldWork.keys(), ...session.touched].forEach(recording);
  const byLabel = new Map(words.map((word) => [word.label, word]));
  const doubted = new Set();
  for (const [key, verdict] of work.marks) {
    const [id, begin, end, label] = JSON.parse(key);
    mark(recording(id), [begin / 1000, end / 1000], byLabel.get(label), verdict);
    if (verdict === WRONG) doubted.add(byLabel.get(label));
  }
  for (const [key, text] of work.sentences) {
    const [id, ...sentence] = JSON.parse(key);
    retype(recording(id), sentence, text);
  }
  // A label may change in the next run, so a rejected word is also known by its other uses.
  for (const word of doubted) {
    const others = surestFirst(word.uses).filter((use) => markOf(use) !== WRONG);
    for (const { passage, place } of others.slice(0, USES_SAVED)) {
      recording(passage.id).uses.push([...passage.times[place].map((time) => time / 1000), word.label]);
    }
  }
  const edited = [...byLabel.values()].filter(isEdited);
  for (const own of recordings.values()) {
    for (const word of edited) gloss(own, word);
    respell(own, respelled);
  }
  return recordings;
}

function saveWork() {
  const renamed = words.filter((word) => work.spellings.has(word.label));
  const recordings = editedRecordings(new Map(renamed.map((word) => [word.label, word])));
  session.stamp ||= crypto.getRandomValues(new Uint32Array(3)).join("-");
  Object.assign(session, { saves: session.saves + 1, isSaved: true, touched: [...recordings.keys()] });
  const edits = {
    stamp: session.stamp,
    saves: session.saves,
    respelled: Object.fromEntries(renamed.map((word) => [word.label, nameOf(word)])),
    recordings: Object.fromEntries(recordings),
  };
  const { format, ...record } = data.held;
  const file = new Blob([JSON.stringify({ format, ...record, work: edits })], { type: "application/json" });
  element("a", { href: URL.createObjectURL(file), download: "corrections.json" }).click();
  keepWork();
}
