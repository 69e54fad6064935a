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

// Cells that start with a number come first, by that number; the rest follow as text.
function compare(first, second) {
  const [a, b] = [first, second].map((text) => parseFloat(text.replace(/,/g, "").replace(/^(-?)inf/, "$1Infinity")));
  return isNaN(a) - isNaN(b) || a - b || first.localeCompare(second, "en", { numeric: true });
}

function sortBy(heading) {
  const ascending = heading.getAttribute("aria-sort") !== "ascending";
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const body = heading.closest("table").tBodies[0];
  const text = (row) => row.cells[heading.cellIndex].textContent;
  body.append(...[...body.rows].sort((a, b) => (ascending ? 1 : -1) * compare(text(a), text(b))));
}

document.querySelectorAll(".card").forEach(addTabs);
document.querySelectorAll("th").forEach((heading) => (heading.onclick = () => sortBy(heading)));
