// Talking to the server of `wfst-lm open`, and its button that drafts again.

const POLL_INTERVAL = 1000;
const TOKEN = new URLSearchParams(location.search).get("token");
const addressOf = (route, query) => `/${route}?${new URLSearchParams({ ...query, token: TOKEN })}`;
const bar = Object.fromEntries(
  ["workbench", "draft", "reload", "progress", "log"].map((id) => [id, document.getElementById(id)]),
);
let isWaiting = false; // Whether the user has done nothing since they asked for a round.

async function ask(route, query, body) {
  const answer = await fetch(addressOf(route, query), body === undefined ? {} : { method: "POST", body });
  if (!answer.ok) throw new Error(answer.status === 400 ? await answer.text() : answer.statusText);
  return answer;
}

function showRound({ isDrafting, hasFailed, log, version }, isAllSaved) {
  const isOutdated = !isDrafting && version !== bar.workbench.dataset.version;
  const outcome = log.find((line) => line.startsWith("Nothing")) ?? "";
  bar.draft.disabled = isDrafting || !isAllSaved;
  bar.reload.hidden = !isOutdated;
  bar.progress.textContent = isDrafting ? `Drafting; you can go on working. ${log.at(-1) ?? ""}` : outcome;
  bar.log.hidden = !hasFailed;
  bar.log.textContent = log.join("\n");
  if (isOutdated && isWaiting && isAllSaved) location.reload();
}

async function watchRounds(poll, isAllSaved) {
  try {
    showRound(await poll(), isAllSaved());
  } catch (error) {
    const isGone = error instanceof TypeError;
    bar.progress.textContent = isGone ? "wfst-lm has stopped. Run “wfst-lm open” again." : error.message;
  }
  setTimeout(watchRounds, POLL_INTERVAL, poll, isAllSaved);
}

for (const type of ["keydown", "pointerdown"]) addEventListener(type, () => (isWaiting = false));
bar.reload.onclick = () => location.reload();
bar.draft.onclick = () => {
  bar.draft.disabled = isWaiting = true;
  bar.progress.textContent = "Drafting; you can go on working.";
  ask("draft", {}, "").catch((error) => (bar.progress.textContent = error.message));
};
for (const link of document.querySelectorAll("#exports a")) link.href = addressOf(`export/${link.dataset.kind}`);
