// Where a page of `wfst-lm open` keeps its edits: in the project's folder, as each is made.

const PLACE_KEY = `wfst-lm place ${TOKEN}`;
const UNSENT_KEY = `wfst-lm unsent ${TOKEN}`;
const HIT_MARGIN = 400;
let written = { saves: 0, edits: [] };
let unsent = [];
let sending = null;
let failure = "";

function takeWritten(latest) {
  written = latest;
  edits = withEdits(written.edits, unsent);
  showOthersEdits();
}

// The server refuses a file that is not the next version, and gives the list as it now is.
async function sendAll() {
  while (unsent.length) {
    const [sent, next] = [unsent, { saves: written.saves + 1, edits }];
    const latest = await (await ask("edits", { key: data.key }, workFile(data.key, next.saves))).json();
    if (latest.edits) takeWritten(latest);
    else {
      written = next;
      unsent = unsent.filter((edit) => !sent.includes(edit));
    }
  }
}

function send() {
  sending ??= sendAll()
    .then(() => (failure = ""), (error) => (failure = error.message))
    .finally(() => {
      sending = null;
      paintWork();
    });
  return sending;
}

function keepEdit(edit) {
  unsent = withEdits(unsent, [edit]);
  edits = withEdits(edits, [edit]);
  replay();
  send();
}

// Without the server, the work can still be downloaded.
function saveWork() {
  if (failure) download(workFile(newSerial(), 1));
}

function workStatus() {
  for (const button of document.querySelectorAll(".save")) button.hidden = !failure;
  if (failure) return `${counted(unsent.length, "change")} not saved (${failure}); keep this page open`;
  return unsent.length ? "Saving…" : edits.length ? "All changes are saved in the folder" : "";
}

async function poll() {
  await (unsent.length ? send() : sending);
  const { saves } = written;
  const state = await (await ask("state", { key: data.key, saves })).json();
  if (state.edits && !sending && saves === written.saves) takeWritten(state);
  return state;
}

// The browser keeps what a closing page could not send, for the next page to hand in.
addEventListener("pagehide", () => {
  if (!unsent.length) return;
  const file = workFile(data.key, written.saves + 1);
  keep(UNSENT_KEY, { pages: [...(kept(UNSENT_KEY).pages ?? []), { key: data.key, unsent, file }] });
});

async function handInLeftovers() {
  const pages = kept(UNSENT_KEY).pages ?? [];
  for (const page of pages) {
    if (page.key === data.key) {
      unsent = withEdits(unsent, page.unsent);
      continue;
    }
    const latest = await (await ask("edits", { key: page.key }, page.file)).json();
    const isThere = (edit) => latest.edits.some((each) => each.serial === edit.serial && each.text === edit.text);
    if (latest.edits && !page.unsent.every(isThere)) {
      // Another tab has gone on with that list, so these edits become a file of their own.
      const [file, stamp] = [JSON.parse(page.file), newSerial()];
      await ask("edits", { key: stamp }, JSON.stringify({ ...file, work: { ...file.work, stamp, saves: 1 } }));
    }
  }
  keep(UNSENT_KEY, {});
  if (pages.some((page) => page.key !== data.key)) location.reload();
}

async function begin() {
  await handInLeftovers();
  written = await (await ask("state", { key: data.key })).json();
  edits = withEdits(written.edits, unsent);
  start();
  watchRounds(poll, () => !unsent.length);
}

function hitRow({ id, start, end, score }) {
  const span = [1000 * start, 1000 * end];
  const around = { id, embedded: true, clip: [Math.max(span[0] - HIT_MARGIN, 0), span[1] + HIT_MARGIN] };
  const sentence = sentences.find((each) => each.id === id && coincide(each.clip, span));
  if (!sentence) return []; // Nothing is heard there.
  const source = element("div", {}, playButton("Play", () => play(around, ...around.clip)));
  source.append(element("span", { className: "name" }, id), element("time", {}, clock(span[0])));
  const text = element("button", { className: "word", dir: "auto", title: "Go to this sentence" });
  text.append(textOf(sentence));
  text.onclick = () => {
    byId("sentence-search").value = "";
    byId("sentence-order").value = "time";
    filterPassages();
    byId("sentences").scrollIntoView();
    openSentence(sentenceList.items.indexOf(sentence));
  };
  const cell = (className, child) => element("td", { className }, child);
  return element("tr", {}, cell("source", source), cell("", text), cell("score number", `${Math.round(100 * score)}% alike`));
}

byId("spotting").onsubmit = async (event) => {
  event.preventDefault();
  const [word, list, status] = [typed(byId("spot-word")), byId("hits").querySelector("tbody"), byId("hits-status")];
  byId("hits").hidden = !word;
  if (!word) return;
  list.replaceChildren();
  status.textContent = `Listening for ${word}…`;
  try {
    const hits = await (await ask("search", { word })).json();
    list.replaceChildren(...hits.flatMap(hitRow));
    status.textContent = `${counted(list.rows.length, "place")} where ${word} may be said, the likeliest first.`;
  } catch (error) {
    status.textContent = error.message;
  }
};
byId("spot-word").oninput = ({ target }) => target.value || (byId("hits").hidden = true);
addEventListener("beforeunload", (event) => failure && event.preventDefault());
