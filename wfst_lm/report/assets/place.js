// Where the user was on a page of speech, and making the work fit the window.

const PLACE_KEY = `${STORAGE_KEY} place`;
const CHOICES = ["word-search", "word-match", "word-whose"];

function keepPlace() {
  const header = byId("words").querySelector("th[aria-sort]");
  keep(PLACE_KEY, {
    choices: CHOICES.map((id) => byId(id).value),
    order: sorted === words ? null : [header.dataset.key, header.ariaSort === "ascending"],
    word: words.indexOf(chosen),
    use: current,
  });
}

function restorePlace() {
  const { choices = [], order, word, use } = kept(PLACE_KEY);
  choices.forEach((value, number) => (byId(CHOICES[number]).value = value));
  if (order) sortWords(byId("words").querySelector(`th[data-key=${order[0]}]`), order[1]);
  filterWords();
  openWord(words[word] ?? words[0]);
  revealChosen();
  moveTo(use);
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
