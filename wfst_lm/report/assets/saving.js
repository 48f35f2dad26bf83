// The work as a file for annotations/saved.py: the record that the run was given, the edits, and
// each recording as those edits have left it.

const USES_SAVED = 7;
const KINDS = ["utterances", "words", "rejected", "glosses", "marks", "entries", "uses"];

const isSpelled = (label, before) => (work.spellings.has(label) ? Boolean(work.spellings.get(label)) : before);
const placeOf = (use) => use && { id: use.passage.id, span: spanOf(use) };

// A gloss is kept on the word's confirmed tokens. If none is left to carry it, an entry does, and
// so it does for every spelling that was typed.
function addSenses(label, heldGlosses, add) {
  const [word, name, senses] = [byLabel.get(label), nameFor(label), sensesOf({ label })];
  const tokens = (work.verdicts.get(label) ?? []).filter((row) => row.verdict === RIGHT);
  const carried = new Set();
  for (const { id, span, old, isTimed } of heldGlosses) {
    const { text } = senses.find((sense) => sense.held === old);
    const token = isTimed ? tokens.find(isAt(id, span)) : { span };
    if (!text || !token) continue;
    add(id, "glosses", [...token.span, name, text, isTimed]);
    carried.add(text);
  }
  const lacking = glossesOf([{ label }]).filter((text) => !carried.has(text));
  if (tokens.length && lacking.length && !carried.size) {
    const text = lacking.shift();
    for (const { id, span } of tokens) add(id, "glosses", [...span, name, text, true]);
  }
  const entry = held.entries.get(label);
  const place = entry ?? placeOf(word?.uses[0]) ?? heldGlosses[0];
  const isTyped = isSpelled(label, entry?.spelled);
  for (const text of lacking.length ? lacking : isTyped ? [""] : []) {
    add(place.id, "entries", [...place.span, name, isSpelled(label, word?.spelled ?? true), text]);
  }
}

function editedRecordings() {
  const recordings = new Map();
  const contents = new Map(Object.entries(data.contents));
  const recording = (id) => {
    if (!recordings.has(id)) {
      const own = { translations: heldWork.get(id)?.translations ?? [], content: contents.get(id) ?? "" };
      recordings.set(id, { ...own, ...Object.fromEntries(KINDS.map((kind) => [kind, []])) });
    }
    return recordings.get(id);
  };
  const add = (id, kind, row) => recording(id)[kind].push(row);
  // An earlier save may have said something of a recording, which this one must then unsay.
  const named = edits.flatMap((edit) => edit.labels ?? edit.senses?.map(([label]) => label) ?? []);
  const homes = named.flatMap((label) => byLabel.get(label).uses[0]?.passage.id ?? []);
  [...heldWork.keys(), ...work.touched, ...homes].forEach((id) => recording(id));
  for (const sentence of work.sentences.values()) {
    const { id, span, speaker, kind, edges } = sentence;
    const text = sentenceText(sentence);
    if (text) add(id, "utterances", [...span, speaker, text]);
    else if (edges !== null && !isUndrafted(kind)) add(id, "utterances", [...span, edges, ""]);
    if (kind) add(id, "marks", [...span, kind, speaker]);
  }
  for (const [label, rows] of work.verdicts) {
    for (const { id, span, verdict, spelled } of rows) {
      if (verdict === RIGHT) add(id, "words", [...span, nameFor(label), isSpelled(label, spelled)]);
      else add(id, "rejected", [...span, nameFor(label)]);
    }
    // A label may change in the next run, so a rejected word is also known by its other uses.
    if (rows.some((row) => row.verdict === WRONG && !held.verdicts.get(label)?.includes(row))) {
      const others = surestFirst(byLabel.get(label).uses).filter((use) => markOf(use) !== WRONG);
      for (const use of others.slice(0, USES_SAVED)) add(use.passage.id, "uses", [...spanOf(use), nameFor(label)]);
    }
  }
  const glosses = new Map();
  for (const [id, own] of heldWork) {
    for (const [begin, end, label, old, isTimed] of own.glosses) {
      pushTo(glosses, label, { id, span: [begin, end], old, isTimed });
    }
  }
  for (const label of new Set([...glosses.keys(), ...held.entries.keys(), ...named])) {
    addSenses(label, glosses.get(label) ?? [], add);
  }
  return recordings;
}

// All saves with one `stamp` are versions of one file, and `saves` numbers them.
function workFile(stamp, saves) {
  const declared = edits.filter((edit) => edit.type === "interviewer");
  const { format, ...record } = data.held;
  const own = {
    stamp,
    saves,
    edits,
    respelled: Object.fromEntries([...work.spellings.keys()].map((label) => [label, nameFor(label)])),
    interviewers: Object.fromEntries(declared.map((edit) => [edit.speaker, edit.isOne])),
    recordings: Object.fromEntries(editedRecordings()),
  };
  return JSON.stringify({ format, ...record, work: own });
}

function download(text) {
  const file = new Blob([text], { type: "application/json" });
  element("a", { href: URL.createObjectURL(file), download: "corrections.json" }).click();
}
