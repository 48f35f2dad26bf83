// Where the user was on a page of speech, and making the work fit the window.

const CHOICES = ["word-search", "word-match", "word-whose", "sentence-search", "sentence-order"].filter(byId);

function keepPlace() {
  const header = byId("words").querySelector("th[aria-sort]");
  keep(PLACE_KEY, {
    choices: CHOICES.map((id) => byId(id).value),
    order: sorted === words ? null : [header.dataset.key, header.ariaSort === "ascending"],
    word: chosen.label,
    use: current,
    sentence: !data.searching && opened && [opened.passage.id, opened.passage.clip],
    isTyping: document.activeElement.id === "sentence-text",
  });
}

function restorePlace() {
  const { choices = [], order, word, use, sentence, isTyping } = kept(PLACE_KEY);
  choices.forEach((value, number) => (byId(CHOICES[number]).value = value));
  if (order) sortWords(byId("words").querySelector(`th[data-key=${order[0]}]`), order[1]);
  filterWords();
  openWord(byLabel.get(word) ?? words[0]);
  revealChosen();
  moveTo(use);
  if (!data.searching) filterPassages();
  if (sentence) {
    // A later round may have moved its edges.
    const isIt = ({ id, clip }) => id === sentence[0] && coincide(clip, sentence[1]);
    openSentence(sentenceList.items.findIndex(isIt), false);
    if (!isTyping) editor.blur();
  }
  addEventListener("pagehide", keepPlace);
}

// The lists give way, so that the tiers beneath them stay in sight.
function fitWindow() {
  const lists = document.querySelector(".split");
  const isFirst = !byId("lexicon").previousElementSibling.matches("section");
  const above = isFirst ? -scrollY : byId("lexicon").getBoundingClientRect().top;
  const room = innerHeight - (lists.getBoundingClientRect().top - above) - byId("viewer").offsetHeight;
  lists.style.setProperty("--room", `${room - 18}px`);
}

new ResizeObserver(() => requestAnimationFrame(fitWindow)).observe(byId("viewer"));
addEventListener("resize", fitWindow);
