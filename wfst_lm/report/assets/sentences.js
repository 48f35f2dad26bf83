// Hearing the draft a sentence at a time, retyping it, and saying what is heard and who speaks.

const UNHEARD_MARGIN = 300; // Milliseconds by which Enter may come before a draft's last word ends.
const TIME_TO_READ = 1000; // It stands in for hearing where there is no sound.
const sentences = passages.filter((passage) => !passage.isRejection);
const draftOf = (passage) => (data.spaced ? "" : passage.words.map((word) => word.text).join(" "));
const remarkOf = (passage) => (isUndrafted(kindOf(passage)) ? data.remarks.labels[kindOf(passage)] : "");
const textOf = (passage) => transcriptOf(passage) || remarkOf(passage) || draftOf(passage);
const isMine = (passage) => Boolean(transcriptOf(passage) || sentenceOf(passage)?.kind);
const heldTranscript = (passage) => sentenceText(held.sentences.get(passage.key));
const wasSpeech = (passage) => !isUndrafted(passage.sentence?.[4]);
const doubtOf = (passage) => passage.sentence?.[3] ?? -1;
const fitOf = (passage) =>
  passage.confidence.reduce((sum, each) => sum + (each ?? 100), 0) / passage.words.length || 100;
const ORDERS = {
  doubt: (all) => all.filter(wasSpeech).toSorted((one, other) => doubtOf(other) - doubtOf(one)),
  time: (all) => all,
  mine: (all) => all.filter(isMine).toSorted((one, other) => fitOf(one) - fitOf(other)),
  undrafted: (all) => all.filter(remarkOf),
};
const panel = byId("sentence-panel").content.firstElementChild.cloneNode(true);
const editor = panel.querySelector("textarea");
const [speakerField, interviewerBox] = panel.querySelectorAll("input");
const heardSentences = new Set();
let opened = null;
let typing = null; // The serial of the open field's edit, and what the sentence was before it.

const sentenceList = lazyTable(byId("sentence-list"), (passage) => {
  const source = element("div", {}, element("span", { className: "name", title: passage.id }, passage.id));
  source.append(element("time", {}, clock(startOf(passage))));
  if (isAudible(passage)) source.prepend(playButton("Play", () => {}));
  const who = element("p", { className: "speaker", dir: "auto" });
  const line = element("tr", { passage }, element("td", { className: "source" }, source, who));
  line.append(element("td", {}, element("div", {}), translationOf(passage)), element("td", { className: "state" }));
  line.onclick = ({ target }) => {
    if (panel.contains(target)) return;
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
    const className = `word ${isDoubtful(confidence) ? "doubtful" : ""}`;
    const title = confidence === null ? "" : `Confidence ${confidence}%`;
    return [element("span", { className, place, title }, word.text), " "];
  });
}

function stateOf(passage) {
  const own = transcriptOf(passage);
  if (!passage.sentence) return "yours; too long to edit here";
  if (own && own === heldTranscript(passage) && fitOf(passage) < 100) return `yours; fit ${Math.round(fitOf(passage))}%`;
  if (own || (remarkOf(passage) && isMine(passage))) return "✓ yours";
  if (remarkOf(passage)) return "not drafted";
  return passage.words.length ? "draft" : "to be drafted";
}

function paintSentence(line) {
  const { passage } = line;
  const [own, remark] = [transcriptOf(passage), remarkOf(passage)];
  const asDraft = !(own || remark) || (line === opened && passage.words.length && !heldTranscript(passage));
  const text = element("span", { className: remark ? "undrafted" : "word" }, own || remark);
  line.cells[1].firstChild.replaceChildren(...(asDraft ? draftedWords(passage) : [text]));
  line.cells[1].firstChild.dir = "auto";
  line.classList.toggle("mine", isMine(passage));
  line.classList.toggle("current", line === opened);
  line.cells[0].lastChild.textContent = speakerOf(passage);
  line.cells[2].textContent = stateOf(passage);
}

function paintPanel() {
  const { passage } = opened;
  const speaker = speakerOf(passage);
  speakerField.value = speaker;
  interviewerBox.checked = Boolean(work.interviewers.get(speaker));
  interviewerBox.parentElement.hidden = !speaker;
  panel.querySelector(".hint").hidden = true;
  for (const button of panel.querySelectorAll("button")) {
    button.ariaPressed = Boolean(button.value) && button.value === sentenceOf(passage)?.kind;
    button.hidden = button.value === "speech" ? wasSpeech(passage) && !isUndrafted(held.sentences.get(passage.key)?.kind) : !button.value && !isMine(passage);
  }
}

// After an edit that was not typed in the open field.
function paintSentences(lines = sentenceList.rows) {
  for (const line of lines) paintSentence(line);
  if (!opened?.passage.sentence) return;
  if (typed(editor) !== textOf(opened.passage)) editor.value = textOf(opened.passage);
  const { passage } = opened;
  const wasDraft = !transcriptOf(passage) && !remarkOf(passage);
  const kind = sentenceOf(passage)?.kind ?? "";
  typing = { serial: newSerial(), wasDraft, wasMine: isMine(passage), kind, speaker: speakerOf(passage) };
  paintPanel();
}

async function hearSentence({ passage }) {
  stopRow();
  const isPlaying = play(passage, ...passage.clip);
  const request = latestRequest;
  const length = (passage.times.at(-1)?.[1] ?? passage.clip[1]) - passage.clip[0] - UNHEARD_MARGIN;
  const isHeard = () => request === latestRequest && opened?.passage === passage;
  setTimeout(() => isHeard() && heardSentences.add(passage), (await isPlaying) ? Math.max(length, UNHEARD_MARGIN) : TIME_TO_READ);
}

function openSentence(index, isHeard = true) {
  if (!sentenceList.items[index]) return;
  const before = opened;
  sentenceList.reveal(index);
  opened = sentenceList.rows[index];
  if (!opened.passage.sentence) panel.remove();
  else if (opened !== before) {
    const speakers = new Set(sentences.map(speakerOf).filter(Boolean));
    byId("speakers").replaceChildren(...[...speakers].map((value) => element("option", { value })));
    opened.cells[1].firstChild.after(panel);
    editor.value = textOf(opened.passage);
  }
  if (opened !== before) paintSentences([before, opened].filter(Boolean));
  sentenceList.reveal(index);
  editor.focus({ preventScroll: true });
  if (isHeard) hearSentence(opened);
}

function stepSentence(by) {
  const { items } = sentenceList;
  let index = items.indexOf(opened.passage) + by;
  while (items[index] && !items[index].sentence) index += by;
  openSentence(index);
}

// Who spoke a draft was a guess, which calling it something else does not confirm.
function say({ text = "", kind = "", speaker }, serial) {
  const { passage } = opened;
  const isKnown = !isUndrafted(kind) || !wasSpeech(passage) || held.sentences.has(passage.key);
  speaker ??= isKnown ? typing.speaker : (sentenceOf(passage)?.kind && sentenceOf(passage).speaker) || "";
  makeEdit("sentence", { key: passage.key, text, kind, speaker: kind === "noise" ? "" : speaker }, serial);
  for (const line of wordList.rows) if (line.word.group.some((word) => passage.words.includes(word))) paintTally(line);
  paintWork();
}

function sayAndShow(said) {
  say(said);
  paintSentences([opened]);
}

// A draft becomes the user's when they change it. To erase a draft is to have it left alone, and
// to erase one's own text is to take it back.
editor.oninput = () => {
  const [text, { passage }] = [typed(editor), opened];
  const kind = kindOfRemark(text);
  if (typing.wasDraft && text === draftOf(passage)) say({ kind: typing.kind }, typing.serial);
  else if (!text) say({ kind: typing.wasDraft ? "unclear" : typing.wasMine ? "" : "speech" }, typing.serial);
  else say(kind ? { kind } : { text }, typing.serial);
  paintSentence(opened);
  paintPanel();
};

function confirmSentence() {
  const { passage } = opened;
  const text = typed(editor);
  if (text && !transcriptOf(passage) && text === draftOf(passage)) {
    if (!heardSentences.has(passage)) return void (panel.querySelector(".hint").hidden = false);
    sayAndShow({ text });
  }
  stepSentence(1);
}

const SENTENCE_KEYS = {
  Enter: (event) => event.repeat || confirmSentence(),
  Escape: () => hearSentence(opened),
  ArrowDown: () => stepSentence(1),
  ArrowUp: () => stepSentence(-1),
};
editor.onkeydown = (event) => {
  if (event.isComposing || event.shiftKey || !SENTENCE_KEYS[event.key]) return;
  event.preventDefault();
  SENTENCE_KEYS[event.key](event);
};
for (const button of panel.querySelectorAll("button")) {
  button.onclick = () => {
    sayAndShow({ kind: button.ariaPressed === "true" ? "" : button.value });
    editor.focus({ preventScroll: true });
  };
}
speakerField.onchange = () => {
  const [text, speaker] = [transcriptOf(opened.passage), typed(speakerField)];
  const kind = kindOf(opened.passage) === "noise" ? "speech" : kindOf(opened.passage);
  sayAndShow(text ? { text, speaker } : { kind, speaker });
};
interviewerBox.onchange = () => {
  const [speaker, isOne] = [speakerOf(opened.passage), interviewerBox.checked];
  if (isOne && !isMine(opened.passage)) say({ kind: "foreign", speaker });
  makeEdit("interviewer", { speaker, isOne });
  showAgain();
  paintSentences();
};

function filterPassages() {
  const query = byId("sentence-search").value.trim();
  const all = ORDERS[byId("sentence-order").value](sentences);
  const written = (passage) => [transcriptOf(passage), passage.translation ?? "", speakerOf(passage)].join("\0");
  const found = new Set([
    ...all.filter((passage) => passage.id === query),
    ...search(all, (passage) => passage.words.map((word) => word.text).join(" "), query),
    ...search(all, written, query, "contains", false, false),
    ...all.filter((passage) => passage.id.includes(query)),
  ]);
  byId("sentence-tally").textContent = `${counted(found.size, "sentence")}.`;
  opened = null;
  sentenceList.show([...found]);
}

const isAllGiven = sentences.filter(wasSpeech).every((passage) => held.sentences.get(passage.key)?.pieces.length);
if (isAllGiven) byId("sentence-order").value = "mine";
else if (data.spaced) byId("sentence-order").value = "time";
byId("sentence-search").oninput = byId("sentence-order").oninput = filterPassages;
// A spelling that is typed in the lexicon shows in the sentences too.
byId("spelling").addEventListener("change", () => paintSentences());
byId("separate").addEventListener("click", () => paintSentences());
