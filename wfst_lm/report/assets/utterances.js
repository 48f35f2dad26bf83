// The list of all passages.

const utterances = passages.filter((passage) => !passage.isRejection);
const passageList = lazyTable(byId("passages"), (passage) =>
  element("tr", {}, sourceCell({ passage }), tokenCell("", passage, 0, Infinity)),
);

function filterPassages() {
  const query = byId("passage-search").value.trim();
  const textOf = (passage) => passage.words.map((word) => word.text).join(" ");
  const found = new Set([
    ...utterances.filter((passage) => passage.id === query),
    ...search(utterances, textOf, query),
    ...utterances.filter((passage) => passage.id.includes(query)),
  ]);
  byId("passage-tally").textContent = `${counted(found.size, "passage")}.`;
  passageList.show([...found]);
}

byId("passage-search").oninput = filterPassages;
