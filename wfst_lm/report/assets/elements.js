// The run's data, and the pieces that every list is built from. Users' strings only ever become
// text nodes, never markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const passages = data.passages.map((passage, number) => ({ ...passage, number }));
const words = data.lexicon.map(([found, count, length, confidence, label, spelled, plain, isOwn]) => ({
  found,
  text: found,
  label,
  spelled,
  plain,
  isOwn,
  count,
  length,
  confidence,
  uses: [],
}));
for (const word of words) word.group = [word];
for (const passage of passages) {
  passage.words = passage.words.map((number) => words[number]);
  passage.words.forEach((word, place) => word.uses.push({ passage, place }));
}

let isKept = true;

function keep(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    isKept = false;
  }
}

function kept(key) {
  try {
    return JSON.parse(localStorage.getItem(key)) ?? {};
  } catch {
    isKept = false;
    return {};
  }
}

// A confidence is null where the model gives none.
const isDoubtful = (confidence) => confidence !== null && confidence < 50;
const startOf = (passage) => passage.times[0]?.[0] ?? passage.clip[0];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

// Milliseconds as 1:02:03.4, or as 2:03.4 within the first hour.
function clock(time) {
  return new Date(time).toISOString().slice(11, 21).replace(/^0(0:0?)?/, "");
}

const ROWS_AT_A_TIME = 60;

// Shows a list in `table`, making rows only as they scroll into view or are asked for.
function lazyTable(table, makeRow) {
  const body = table.tBodies[0];
  const frame = table.closest(".scroll");
  let items = [];
  const extend = () => {
    const shown = body.children.length;
    body.append(...items.slice(shown, shown + ROWS_AT_A_TIME).map(makeRow));
  };
  frame.addEventListener("scroll", () => {
    if (frame.scrollTop + 2 * frame.clientHeight > frame.scrollHeight) extend();
  });
  return {
    get items() {
      return items;
    },
    rows: body.rows,
    show(list) {
      items = list;
      body.replaceChildren();
      frame.scrollTop = 0;
      extend();
    },
    // Scrolls the list alone, since the page should stay where the user put it.
    reveal(index) {
      while (body.children.length <= index) extend();
      const cell = body.rows[index].cells[0].getBoundingClientRect();
      const { top, bottom } = frame.getBoundingClientRect();
      const margin = 1.2 * cell.height;
      frame.scrollTop += Math.min(cell.top - top - margin, Math.max(cell.bottom - bottom + margin, 0));
    },
  };
}

const PLACES = {
  contains: (text, query) => text.includes(query),
  starts: (text, query) => text.startsWith(query),
  ends: (text, query) => text.endsWith(query),
  is: (text, query) => text === query,
};

// Whole symbols match first, and then spaces are ignored. A number that matches as a whole is not
// looked for inside others, so that "1 2" does not find "11 2". Accents count if the query has any.
function search(items, textOf, query, place = "contains", matchCase = false, spaced = data.spaced) {
  const bare = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").normalize();
  const isBare = bare(query) === query.normalize();
  const cased = (text) => (matchCase ? text : text.toLowerCase());
  const folded = (text) => cased(isBare && /[^ -~]/.test(text) ? bare(text) : text);
  const wanted = folded(query.normalize().trim()).split(/\s+/);
  if (!wanted[0]) return items;
  const matches = PLACES[place];
  const padded = ` ${wanted.join(" ")} `;
  const joined = wanted.join("");
  const whole = spaced ? items.filter((x) => matches(` ${folded(textOf(x))} `, padded)) : [];
  if (whole.length && /\d/.test(joined)) return whole;
  const parts = items.filter((item) => matches(folded(textOf(item)).replaceAll(" ", ""), joined));
  return [...new Set([...whole, ...parts])];
}
