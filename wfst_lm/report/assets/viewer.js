// One passage of speech: its spectrogram over its unit and word tiers.

const PIXELS_A_SECOND = 260;
let viewed = null;
let cursorAnimation = null;

function position(passage, time) {
  const [begin, end] = passage.clip;
  return (100 * (time - begin)) / (end - begin);
}

// Resolves as the sound begins, and says whether it did.
async function play(passage, begin, end) {
  if (!isAudible(passage)) return false;
  try {
    await playSound(passage, begin, end);
  } catch (error) {
    byId("viewer-status").textContent = data.isServed
      ? `This passage cannot be played: ${error.message}`
      : "This passage's sound is not in the page, and its recording cannot be played from here.";
    return false;
  }
  const left = [begin, end].map((time) => `${position(passage, time)}%`);
  cursorAnimation?.cancel();
  cursorAnimation = byId("cursor").animate({ left }, end - begin);
  return true;
}

function interval(passage, begin, end, label, onclick) {
  const button = element("button", { title: label, onclick }, label);
  button.style.left = `${position(passage, begin)}%`;
  button.style.width = `${position(passage, end) - position(passage, begin)}%`;
  return button;
}

function rulerMarks(passage) {
  const [begin, end] = passage.clip;
  const step = end - begin > 3000 ? 500 : 100;
  const marks = [];
  for (let time = Math.ceil(begin / step) * step; time < end; time += step) {
    marks.push(element("span", {}, (time / 1000).toFixed(1)));
    marks.at(-1).style.left = `${position(passage, time)}%`;
  }
  return marks;
}

function layOutTiers(passage) {
  const units = (passage.units ?? []).map(([begin, end, label]) =>
    interval(passage, begin, end, label, () => play(passage, begin, end)),
  );
  const tokens = passage.times.map(([begin, end], place) =>
    interval(passage, begin, end, passage.words[place].text, () => hearUse({ passage, place })),
  );
  tokens.forEach((token, place) => (token.word = passage.words[place]));
  byId("unit-tier").replaceChildren(...units);
  byId("word-tier").replaceChildren(...tokens);
  byId("ruler").replaceChildren(...rulerMarks(passage));
  const [begin, end] = passage.clip;
  byId("timeline").style.minWidth = `${(PIXELS_A_SECOND * (end - begin)) / 1000}px`;
  byId("viewer").classList.toggle("silent", !passage.embedded);
  byId("viewer-play").hidden = !isAudible(passage);
  byId("viewer-title").textContent = `${passage.id} · ${clock(startOf(passage))}`;
  byId("viewer-status").textContent = isAudible(passage) ? "Click on a tier to hear that part." : "";
  byId("viewer-play").onclick = () => play(passage, begin, end);
}

async function view({ passage, place }) {
  if (!passage.clip) return;
  const changed = passage !== viewed;
  viewed = passage;
  if (changed) layOutTiers(passage);
  const tokens = [...byId("word-tier").children];
  tokens.forEach((token, index) => token.classList.toggle("chosen", index === place));
  const frame = byId("viewer-scroll");
  const left = tokens[place]?.offsetLeft ?? 0;
  if (left < frame.scrollLeft || left > frame.scrollLeft + 0.9 * frame.clientWidth) {
    frame.scrollLeft = left - frame.clientWidth / 3;
  }
  if (changed && passage.embedded) {
    // Playing it says what is wrong.
    const buffer = await decodeClip(passage).catch(() => null);
    if (buffer && passage === viewed) drawSpectrogram(byId("spectrogram"), buffer.getChannelData(0));
  }
}

// Show and play one use of a word, or with no `place` the whole passage.
function hear(use) {
  view(use);
  return play(use.passage, ...(use.passage.times[use.place] ?? use.passage.clip));
}
