// The user's work: a list of edits in the order in which they were made, and what that list means.
// `replay` alone gives it its meaning. The page shows the result, and saving.js writes that out.

const RIGHT = 1;
const WRONG = -1;
const byLabel = new Map(words.map((word) => [word.label, word]));
const heldWork = new Map(Object.entries({ ...data.held.recordings, ...data.held.absent }));
const remarkWords = new Map(Object.entries(data.remarks.words));
const REMARK = new RegExp(data.remarks.pattern, "u");

// Whether two stretches share more than half of the shorter one.
function coincide([begin, end], [otherBegin, otherEnd]) {
  const shared = Math.min(end, otherEnd) - Math.max(begin, otherBegin);
  return 2 * shared > Math.min(end - begin, otherEnd - otherBegin);
}

// What a remark such as [music] says is heard, or nothing if the text is a transcript.
function kindOfRemark(text) {
  if (!REMARK.test(text)) return "";
  const parts = text.toLowerCase().match(/[\p{L}\p{M}]+/gu) ?? [];
  const named = parts.map((part) => remarkWords.get(part)).find((kind) => kind && kind !== "speech");
  return remarkWords.get(parts.join(" ")) ?? named ?? "unclear";
}

// A transcript is kept in pieces. One that has been respelled knows its word's label as `owner`.
const piecesOf = (text) => text.split(" ").filter(Boolean).map((text) => ({ text }));
const isUndrafted = (kind) => Boolean(kind) && kind !== "speech";
const keyOf = (...parts) => JSON.stringify(parts);

function pushTo(lists, key, item) {
  if (!lists.has(key)) lists.set(key, []);
  lists.get(key).push(item);
}

// What the run was given. A sentence has a transcript, a mark's `kind`, or neither. If the user
// has marked only its edges, `edges` is the speaker whom they named.
const held = { sentences: new Map(), verdicts: new Map(), senses: new Map(), entries: new Map() };
const heldAt = new Map();
for (const [id, own] of heldWork) {
  const add = (key, sentence) => {
    held.sentences.set(key, { id, kind: "", edges: null, pieces: [], ...sentence });
    pushTo(heldAt, keyOf(id, ...sentence.span), key);
  };
  for (const [begin, end, speaker, text] of own.utterances) {
    const said = text ? { pieces: piecesOf(text) } : { edges: speaker };
    add(keyOf(id, begin, end, speaker), { span: [begin, end], speaker, ...said });
  }
  for (const [begin, end, kind, speaker] of own.marks) {
    const there = (heldAt.get(keyOf(id, begin, end)) ?? []).map((key) => held.sentences.get(key));
    const bare = kind === "speech" && there.find((each) => each.edges !== null);
    if (bare) Object.assign(bare, { kind, speaker });
    else add(keyOf(id, begin, end, speaker, kind), { span: [begin, end], speaker, kind });
  }
  for (const [begin, end, label, spelled] of own.words) {
    pushTo(held.verdicts, label, { id, span: [begin, end], verdict: RIGHT, spelled });
  }
  for (const [begin, end, label] of own.rejected) {
    pushTo(held.verdicts, label, { id, span: [begin, end], verdict: WRONG });
  }
  for (const [begin, end, label, spelled] of own.entries) {
    held.entries.set(label, { id, span: [begin, end], spelled });
  }
  const glosses = [...own.glosses.map((row) => row.slice(2, 4)), ...own.entries.map((row) => [row[2], row[4]])];
  for (const [label, text] of glosses) {
    if (text && !held.senses.get(label)?.includes(text)) pushTo(held.senses, label, text);
  }
}

// Each sentence of the page is one that the record has, or else a new one.
const bySentence = new Map();
for (const passage of passages.filter((each) => each.sentence)) {
  const [begin, end, speaker, , kind] = passage.sentence;
  const fitting = (heldAt.get(keyOf(passage.id, begin, end)) ?? []).filter((key) => {
    const sentence = held.sentences.get(key);
    if (isUndrafted(kind) || isUndrafted(sentence.kind)) return sentence.kind === kind;
    return !sentence.pieces.length || sentence.speaker === speaker;
  });
  const exact = fitting.find((key) => held.sentences.get(key).speaker === speaker);
  passage.key = exact ?? fitting[0] ?? keyOf(passage.id, begin, end, speaker, "draft");
  bySentence.set(passage.key, passage);
}

let edits = [];
let work = null;

const heldSpelling = (word) => (word.spelled ? word.label : "");
const spellingOf = (word) => work.spellings.get(word.label) ?? heldSpelling(word);
const nameOf = (word) => (work.spellings.has(word.label) ? spellingOf(word) || word.plain : word.label);
const nameFor = (label) => (byLabel.has(label) ? nameOf(byLabel.get(label)) : label);

const spanOf = ({ passage, place }) => passage.times[place].map((time) => time / 1000);
const isAt = (id, span) => (row) => row.id === id && coincide(row.span, span);
const verdictIn = (verdicts, use) =>
  verdicts.get(use.passage.words[use.place].label)?.find(isAt(use.passage.id, spanOf(use)));
const heldMark = (use) => verdictIn(held.verdicts, use)?.verdict ?? 0;
const markOf = (use) => verdictIn(work.verdicts, use)?.verdict ?? 0;

// A word has at least one sense, though that may have no gloss yet.
function sensesOf({ label }) {
  return (held.senses.get(label) ?? [""]).map((old) => {
    const key = keyOf(label, old);
    return { key, label, held: old, text: work.glosses.get(key) ?? old };
  });
}

const glossesOf = (entries) =>
  [...new Set(entries.flatMap(sensesOf).map((sense) => sense.text))].filter(Boolean);
const isEdited = (word) =>
  work.spellings.has(word.label) || sensesOf(word).some((sense) => work.glosses.has(sense.key));

// A piece as its punctuation, its word, and its punctuation again. A name may have some of its own.
function partsOf(text, name) {
  if (text.toLowerCase() === name.toLowerCase()) return ["", text, ""];
  return text.match(/^(\p{P}*)(.*?)(\p{P}*)$/su).slice(1);
}

const capitalised = (text) => text.replace(/^./u, (first) => first.toUpperCase());

function pieceText({ text, owner, parts, hasCapital }) {
  const spelling = owner !== undefined && spellingOf(byLabel.get(owner));
  return spelling ? parts[0] + (hasCapital ? capitalised(spelling) : spelling) + parts[2] : text;
}

const sentenceText = (sentence) => sentence?.pieces.map(pieceText).join(" ") ?? "";
const sentenceOf = (passage) => work.sentences.get(passage.key);
const transcriptOf = (passage) => sentenceText(sentenceOf(passage));
const speakerOf = (passage) => sentenceOf(passage)?.speaker || (isOverruled(passage) ? "" : (passage.sentence?.[2] ?? ""));
const isOverruled = (passage) => Boolean(transcriptOf(passage)) || isUndrafted(sentenceOf(passage)?.kind);

// What is heard there: as the user says, or else as the model does. A mark that is taken back
// leaves speech to be drafted.
function kindOf(passage) {
  if (transcriptOf(passage) || !passage.sentence) return "speech";
  return sentenceOf(passage)?.kind || (held.sentences.has(passage.key) ? "speech" : passage.sentence[4]);
}

// Whether what the user says of a sentence leaves room for this word in it.
function hasRoomFor(sentence, label) {
  const [text, word] = [sentenceText(sentence).toLowerCase(), byLabel.get(label)];
  if (isUndrafted(sentence?.kind)) return false;
  // A label of numbered units is in no transcript.
  if (!text || (data.spaced && !(word && spellingOf(word)))) return true;
  const name = nameFor(label).toLowerCase().replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
  return new RegExp(`(?<![\\p{L}\\p{M}\\p{N}])${name}(?![\\p{L}\\p{M}\\p{N}])`, "u").test(text);
}

const canBeRight = (use) => hasRoomFor(sentenceOf(use.passage), use.passage.words[use.place].label);

function dropVerdicts(isGone) {
  for (const [label, rows] of work.verdicts) {
    if (rows.some((row) => isGone(row, label))) work.verdicts.set(label, rows.filter((row) => !isGone(row, label)));
  }
}

function putSentence(key, sentence) {
  work.sentences.set(key, sentence);
  work.touched.add(sentence.id);
  const isInside = isAt(sentence.id, sentence.span);
  // Where two speak at once, the word may be the other one's.
  const isAnothers = (row, label) =>
    [...work.sentences.values()].some((x) => x.pieces.length && isAt(x.id, x.span)(row) && hasRoomFor(x, label));
  dropVerdicts(
    (row, label) => row.verdict === RIGHT && isInside(row) && !hasRoomFor(sentence, label) && !isAnothers(row, label),
  );
}

// The sentence without its mark, and with whatever utterance of the user's files that mark hid.
function unmarked(sentence, parts) {
  const { id, span } = sentence;
  const rows = (heldWork.get(id)?.files ?? []).flatMap((file) => parts.flatMap((part) => file[part].utterances));
  const hidden = rows.findLast((row) => span.every((time, side) => Math.abs(time - row[side]) < 0.0015));
  const bare = { id, span, kind: "", speaker: "", edges: null, pieces: [] };
  if (!hidden || work.interviewers.get(hidden[2])) return bare;
  return { ...bare, speaker: hidden[2], edges: hidden[3] ? null : hidden[2], pieces: piecesOf(hidden[3]) };
}

const MEANINGS = {
  // This use is the word, is not the word, or is not judged.
  verdict({ id, span, label, verdict, sentence, isImplied }) {
    if (verdict === RIGHT && !hasRoomFor(work.sentences.get(sentence), label)) return;
    const isHere = isAt(id, span);
    dropVerdicts((row, other) => isHere(row) && (other === label || (verdict === RIGHT && row.verdict === RIGHT)));
    const row = { id, span, verdict, isImplied, spelled: byLabel.get(label).spelled };
    if (verdict) work.verdicts.set(label, [...(work.verdicts.get(label) ?? []), row]);
    work.touched.add(id);
  },

  // These entries are spelled so, in the transcripts that now have them too.
  spelling({ labels, text }) {
    const name = nameFor(labels[0]);
    const owned = (piece) => {
      const parts = piece.owner === undefined && piece.text.length >= name.length && partsOf(piece.text, name);
      if (!parts || ![name, capitalised(name), name.toUpperCase()].includes(parts[1])) return piece;
      const owner = labels.find((label) => label.toLowerCase() === name.toLowerCase()) ?? labels[0];
      return { ...piece, parts, owner, hasCapital: parts[1] !== name };
    };
    for (const [key, sentence] of work.sentences) {
      const pieces = sentence.pieces.map(owned);
      if (pieces.some((piece, at) => piece !== sentence.pieces[at])) work.sentences.set(key, { ...sentence, pieces });
    }
    for (const label of labels) {
      work.spellings.delete(label);
      if (text || byLabel.get(label).isOwn) work.spellings.set(label, text);
    }
  },

  // This entry has the spelling that it came with.
  separation({ label }) {
    work.spellings.delete(label);
  },

  gloss({ senses, text }) {
    for (const [label, old] of senses) {
      work.glosses.delete(keyOf(label, old));
      if (text !== old) work.glosses.set(keyOf(label, old), text);
    }
  },

  // This sentence is this text, or this kind of sound. With neither, the user takes theirs back.
  sentence({ key, text, kind, speaker }) {
    const passage = bySentence.get(key);
    const old = held.sentences.get(key);
    const place = { id: passage.id, span: passage.sentence.slice(0, 2) };
    const sentence = { ...place, kind, speaker, edges: old?.edges ?? null, pieces: piecesOf(text) };
    const isMarked = isUndrafted(work.sentences.get(key)?.kind);
    if (text || kind) putSentence(key, sentence);
    else if (isUndrafted(old?.kind)) putSentence(key, unmarked(sentence, ["theirs"]));
    else if (isMarked && old) putSentence(key, old);
    else putSentence(key, { ...sentence, speaker: sentence.edges ?? "" });
  },

  // All that this speaker says is in another language, or no longer is.
  interviewer({ speaker, isOne }) {
    work.interviewers.set(speaker, isOne);
    for (const [key, sentence] of work.sentences) {
      if (sentence.speaker !== speaker) continue;
      if (isOne && (sentence.pieces.length || sentence.edges !== null)) {
        putSentence(key, { ...sentence, kind: "foreign", pieces: [], hidden: sentence });
      } else if (!isOne && sentence.kind === "foreign") {
        const restored = sentence.hidden ?? unmarked(sentence, ["theirs", "ours"]);
        if (restored.speaker === speaker) putSentence(key, restored);
      }
    }
  },
};

function replay() {
  work = {
    sentences: new Map(held.sentences),
    verdicts: new Map(held.verdicts),
    spellings: new Map(),
    glosses: new Map(),
    interviewers: new Map(Object.entries(data.held.interviewers)),
    touched: new Set(),
  };
  for (const edit of edits) MEANINGS[edit.type](edit);
  for (const word of words) word.text = work.spellings.has(word.label) ? nameOf(word) : word.found;
}

const newSerial = () =>
  [...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(16).padStart(8, "0")).join("");

// Each keystroke in a field has the serial of the one before, and so takes its place.
function withEdits(earlier, later) {
  const replaced = new Set(later.map((edit) => edit.serial));
  return [...earlier.filter((edit) => !replaced.has(edit.serial)), ...later];
}

function makeEdit(type, content, serial = newSerial()) {
  keepEdit({ type, serial, ...content });
}

function setMark(use, verdict, isImplied = false) {
  const { id, key, words } = use.passage;
  makeEdit("verdict", { id, span: spanOf(use), label: words[use.place].label, verdict, sentence: key, isImplied });
}

function setGloss(senses, text, serial) {
  makeEdit("gloss", { senses: senses.map((sense) => [sense.label, sense.held]), text }, serial);
}

// Entries with one name are one word. Each has the list of them all, and the first stands for it.
function regroup() {
  const groups = new Map();
  for (const word of words) {
    pushTo(groups, nameOf(word), word);
    word.group = groups.get(nameOf(word));
  }
}
