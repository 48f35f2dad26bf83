// Typing a word's spelling and its glosses, and making two entries one word.

const typed = (field) => field.value.normalize().trim().replace(/\s+/g, " ");
const quoted = (texts) => texts.map((text) => `‘${text}’`).join(", ");

// A name is given to sounds. If the word has none yet, they are those that were heard and not
// rejected, or else the current one. Those ticks go when the typing is erased.
function implyTicks() {
  for (const word of chosen.group) {
    if (!isEdited(word) && !chosen.group.some((other) => other !== word && isEdited(other))) {
      for (const use of word.uses) if (verdictIn(work.verdicts, use)?.isImplied) setMark(use, 0);
    } else if (isEdited(word) && !word.uses.some((use) => heldMark(use) === RIGHT)) {
      const open = surestFirst(word.uses).filter((use) => markOf(use) !== WRONG && canBeRight(use));
      const first = open.includes(useList.items[current]) ? useList.items[current] : open[0];
      for (const use of open) if (heard.has(use) && !markOf(use)) setMark(use, RIGHT, true);
      if (first && !open.some(markOf)) setMark(first, RIGHT, true);
    }
  }
}

function editWith(field, set, finish) {
  let serial = newSerial();
  field.onfocus = () => {
    serial = newSerial();
    stopRow();
  };
  field.oninput = () => {
    set(typed(field), serial);
    implyTicks();
    paintChosen();
  };
  field.onchange = finish;
  field.onkeydown = (event) => {
    if (event.isComposing || !["Enter", "Escape"].includes(event.key)) return;
    const next = event.key === "Enter" && field.nextElementSibling;
    (next || byId("uses")).focus({ preventScroll: true });
  };
}

// The first field stays in its place, since the user may be on the way to it.
function showFields() {
  byId("spelling").value = spellingOf(chosen);
  const first = byId("gloss");
  while (first.nextElementSibling) first.nextElementSibling.remove();
  const texts = glossesOf(chosen.group);
  (texts.length ? texts : [""]).forEach((text, number) => {
    const field = number ? first.parentElement.appendChild(first.cloneNode()) : first;
    if (number) field.removeAttribute("id");
    field.value = text;
    const senses = (text ? chosen.group : [chosen]).flatMap(sensesOf).filter((x) => x.text === text);
    const own = text ? senses : senses.slice(0, 1);
    const set = (gloss, serial) => setGloss(own, gloss, serial);
    editWith(field, set, () => {
      const gloss = typed(field);
      const isAnothers = text && gloss && !glossesOf([chosen]).length;
      if (isAnothers && !mayReplace([text], gloss)) {
        set(text);
        setGloss(sensesOf(chosen).slice(0, 1), gloss);
        showFields();
      }
      text = gloss;
      paintChosen();
    });
  });
}

function mayReplace(old, gloss) {
  return confirm(
    `${chosen.text} has the gloss ${quoted(old)}. Replace that with ‘${gloss}’?\n\n` +
      "Cancel keeps them all, as senses of one word.",
  );
}

function finishSpelling() {
  const before = chosen.group;
  regroup();
  const [ours, all] = [glossesOf(before), glossesOf(chosen.group)];
  const theirs = glossesOf(chosen.group.filter((word) => !before.includes(word)));
  if (ours.length && theirs.length && all.length > Math.max(ours.length, theirs.length)) {
    const senses = chosen.group.flatMap(sensesOf).filter((sense) => sense.text);
    const age = (sense) => [...work.glosses.keys()].indexOf(sense.key);
    const latest = senses.reduce((one, other) => (age(other) > age(one) ? other : one));
    const gloss = age(latest) < 0 ? ours[0] : latest.text;
    if (mayReplace(all.filter((text) => text !== gloss), gloss)) {
      setGloss(senses, gloss);
    }
  }
  if (before.length !== chosen.group.length) showAgain();
}

function showAgain() {
  const word = chosen;
  chosen = null;
  filterWords();
  openWord(word);
  revealChosen();
}

const setSpelling = (text, serial) =>
  makeEdit("spelling", { labels: chosen.group.map((word) => word.label), text }, serial);
editWith(byId("spelling"), setSpelling, finishSpelling);
byId("separate").onclick = () => {
  const group = chosen.group;
  const last = [...work.spellings.keys()].findLast((label) => group.some((x) => x.label === label));
  const word = group.find((each) => each.label === last);
  makeEdit("separation", { label: word.label });
  regroup();
  chosen = word;
  implyTicks();
  showAgain();
};
