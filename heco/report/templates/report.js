// Without this script the page still shows everything, unsorted and untabbed.

function addTabs(card) {
  const figures = [...card.querySelectorAll("figure")];
  if (figures.length < 2) return;
  const bar = Object.assign(document.createElement("div"), { className: "tabs" });
  const choose = (chosen) =>
    figures.forEach((figure, place) => {
      figure.classList.toggle("away", figure !== chosen);
      bar.children[place].setAttribute("aria-pressed", figure === chosen);
    });
  for (const figure of figures) {
    const button = { textContent: figure.dataset.tab, onclick: () => choose(figure) };
    bar.append(Object.assign(document.createElement("button"), button));
  }
  card.prepend(bar);
  choose(figures[0]);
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
