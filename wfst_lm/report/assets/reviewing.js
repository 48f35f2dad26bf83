// Going through a word's uses by ear and by keyboard: marking them, and naming the word.

const PAUSE_BETWEEN_USES = 500;
const heard = new Set();
let current = 0;
let row = null; // Stands for the playing of all uses in a row, while that lasts.

function marksCell(use) {
  const button = (className, label, sign, mark) => {
    const onclick = () => judge(use, markOf(use) === mark ? 0 : mark);
    return element("button", { className, title: label, ariaLabel: label, onclick }, sign);
  };
  return element(
    "td",
    { className: "marks" },
    button("right", "This is the word (Y)", "✓", RIGHT),
    button("wrong", "This is not the word (X)", "✗", WRONG),
  );
}

function paintUse(line) {
  const mark = markOf(line.use);
  line.classList.toggle("current", line.use === useList.items[current]);
  line.classList.toggle("rejected", mark === WRONG);
  line.querySelector(".right").ariaPressed = mark === RIGHT;
  const isBarred = mark !== RIGHT && !canBeRight(line.use);
  const title = isBarred ? "Your sentence does not have this word" : line.querySelector(".right").ariaLabel;
  Object.assign(line.querySelector(".right"), { disabled: isBarred, title });
  line.querySelector(".wrong").ariaPressed = mark === WRONG;
}

function paintWork() {
  for (const line of useList.rows) paintUse(line);
  for (const status of document.querySelectorAll(".work-status")) status.textContent = workStatus();
  const isHeld = useList.items.some((use) => markOf(use) === RIGHT);
  byId("unheld").hidden = isHeld || !chosen.group.some(isEdited);
  byId("spelling").classList.toggle("drafted", !chosen.group.some(isTaken));
}

// The list of edits has changed in another tab.
function showOthersEdits() {
  replay();
  regroup();
  showAgain();
  if (!data.searching) paintSentences();
}

function paintTally(line) {
  line.querySelector(".gloss").remove();
  line.querySelector(".tally").replaceWith(...workOn(chosen.group.includes(line.word) ? chosen : line.word));
}

// The chosen word's row shows its spelling, its gloss and its count of marks.
function paintChosen() {
  // The row itself stays, since the user may be in the middle of clicking on it.
  const line = [...wordList.rows].find((each) => chosen.group.includes(each.word));
  if (line) paintTally(line);
  if (line) Object.assign(line.querySelector(".word"), { textContent: chosen.text, title: chosen.text });
  for (const token of document.querySelectorAll(".token, #word-tier button")) {
    if (chosen.group.includes(token.word)) token.firstChild.data = token.word.text;
  }
  byId("word-title").textContent = chosen.text;
  paintWork();
}

function beginReview(word) {
  stopRow();
  current = 0;
  showFields();
  const isMerged = new Set(word.group.map((each) => each.label)).size > 1;
  byId("merge").hidden = !isMerged;
  byId("merged").textContent = `One word, from ${word.group.map((each) => each.found).join(" + ")}.`;
  byId("play-all").disabled = !usesOf(word).some((use) => isAudible(use.passage));
  paintChosen();
}

function moveTo(index) {
  if (!useList.items[index]) return false;
  current = index;
  useList.reveal(index);
  paintWork();
  view(useList.items[index]);
  return true;
}

function hearCurrent() {
  const use = useList.items[current];
  if (!use) return false;
  heard.add(use);
  return hear(use);
}

function step(by) {
  stopRow();
  if (moveTo(current + by)) hearCurrent();
}

function stopRow() {
  if (row) stopSound();
  row = null;
  byId("play-all").textContent = "Play all";
}

async function playInARow() {
  if (row) return stopRow();
  const mine = (row = {});
  byId("play-all").textContent = "Stop";
  const isLast = current === useList.items.length - 1;
  for (let index = isLast ? 0 : current; index < useList.items.length && row === mine; index++) {
    const use = useList.items[index];
    if (markOf(use) === WRONG) continue;
    moveTo(index);
    if (!(await hearCurrent())) break;
    const [begin, end] = use.passage.times[use.place];
    await new Promise((resume) => setTimeout(resume, end - begin + PAUSE_BETWEEN_USES));
  }
  if (row === mine) stopRow();
}

function judge(use, mark) {
  setMark(use, mark);
  paintChosen();
}

function judgeCurrent(mark) {
  const use = useList.items[current];
  if (!use) return;
  judge(use, mark);
  if (!row && mark) step(1);
}

function stepWord(by) {
  const index = wordList.items.indexOf(chosen.group[0]) + by;
  if (!wordList.items[index]) return;
  wordList.reveal(index);
  openWord(wordList.items[index]);
  hearCurrent();
}

function save() {
  // This ends any typing of a word.
  if (!document.activeElement.closest("#sentences")) byId("uses").focus({ preventScroll: true });
  saveWork();
  paintWork();
}

function typeIn(id) {
  byId(id).focus();
  byId(id).select();
}

const KEYS = {
  " ": playInARow,
  arrowdown: () => step(1),
  arrowup: () => step(-1),
  arrowright: () => stepWord(1),
  arrowleft: () => stepWord(-1),
  r: () => step(0),
  c: () => {
    stopRow();
    if (useList.items.length) hear({ passage: useList.items[current].passage });
  },
  y: () => judgeCurrent(RIGHT),
  x: () => judgeCurrent(WRONG),
  u: () => judgeCurrent(0),
  s: () => typeIn("spelling"),
  g: () => typeIn("gloss"),
};

addEventListener("keydown", (event) => {
  // On a keyboard without Latin letters, a key is known by its place.
  const isForeign = /^[^ -~]$/.test(event.key) && event.code.startsWith("Key");
  const key = (isForeign ? event.code.at(-1) : event.key).toLowerCase();
  const isCommand = (event.ctrlKey || event.metaKey) && !event.altKey;
  const { target } = event;
  const { top, bottom } = byId("uses").getBoundingClientRect();
  const isOurs =
    !target.matches("input, select, textarea") &&
    !(key === " " && target.matches("button, summary")) &&
    (target === document.body || target.closest("#lexicon")) &&
    bottom > 0 &&
    top < innerHeight;
  const action = isCommand ? key === "s" && save : isOurs && !event.altKey && KEYS[key];
  if (!action) return;
  event.preventDefault();
  action();
});

// After a click the keys go on working, and Space does not press the same button again.
byId("lexicon").addEventListener("click", (event) => {
  if (event.detail && !event.target.closest("input, select, label")) {
    byId("uses").focus({ preventScroll: true });
  }
});
byId("play-all").onclick = playInARow;
for (const button of document.querySelectorAll(".save")) button.onclick = save;
byId("use-search").oninput = () => {
  showUses(chosen);
  current = 0;
  paintWork();
};
