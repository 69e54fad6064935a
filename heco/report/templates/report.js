// Without this script the page still shows everything, unsorted and untabbed.

// Figures with the same tab, such as the parts of one, are shown together.
function addTabs(card) {
  const figures = [...card.querySelectorAll("figure")];
  const names = [...new Set(figures.map((figure) => figure.dataset.tab))];
  if (names.length < 2) return;
  const bar = Object.assign(document.createElement("div"), { className: "tabs" });
  const choose = (chosen) => {
    for (const figure of figures) figure.classList.toggle("away", figure.dataset.tab !== chosen);
    for (const button of bar.children) button.setAttribute("aria-pressed", button.textContent === chosen);
  };
  for (const name of names) {
    bar.append(Object.assign(document.createElement("button"), { textContent: name, onclick: () => choose(name) }));
  }
  card.prepend(bar);
  choose(names[0]);
}

// A cell sorts by its place in the ranking if it has one, and else by the number that it starts with.
function valueOf(cell) {
  if (cell.dataset.place) return Number(cell.dataset.place);
  const text = cell.textContent.replace(/[,<>]/g, "").replace(/−/g, "-");
  return parseFloat(text.replace(/^(-?)inf/, "$1Infinity"));
}

// Cells without a value come last, as text.
function compare(first, second) {
  const a = valueOf(first);
  const b = valueOf(second);
  return isNaN(a) - isNaN(b) || a - b || first.textContent.localeCompare(second.textContent, "en", { numeric: true });
}

function sortBy(heading) {
  const ascending = heading.getAttribute("aria-sort") !== "ascending";
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const body = heading.closest("table").tBodies[0];
  const cell = (row) => row.cells[heading.cellIndex];
  const direction = ascending ? 1 : -1;
  body.append(...[...body.rows].sort((a, b) => direction * compare(cell(a), cell(b))));
}

function openSection(hash) {
  const section = document.getElementById(hash.slice(1));
  if (section?.matches("details")) section.open = true;
}

function openAll() {
  for (const details of document.querySelectorAll("details")) details.open = true;
}

document.querySelectorAll(".card").forEach(addTabs);
for (const heading of document.querySelectorAll("th")) heading.onclick = () => sortBy(heading);
for (const link of document.querySelectorAll("nav a")) link.onclick = () => openSection(link.hash);
addEventListener("beforeprint", openAll);
openSection(location.hash);
