// Each part of the page asks for itself again, so that slow ranks do not hold up the progress.
const PAUSE = 2000;

function replace(part, html) {
  const open = new Set([...part.querySelectorAll("details[open]")].map((details) => details.id));
  const scrolling = () => [...part.querySelectorAll(".scroll, pre")];
  const places = scrolling().map((box) => [box.scrollLeft, box.scrollTop]);
  part.innerHTML = html;
  for (const details of part.querySelectorAll("details")) details.open = open.has(details.id);
  scrolling().forEach((box, number) => places[number] && box.scrollTo(...places[number]));
}

async function follow(part) {
  let shown;
  for (;;) {
    if (!document.hidden || !shown) {
      const html = await fetch(`parts/${part.id}`).then((answer) => answer.ok && answer.text()).catch(() => false);
      part.toggleAttribute("data-lost", !html);
      document.getElementById("lost").hidden = !document.querySelector("[data-lost]");
      const isBeingCopied = !getSelection().isCollapsed && part.contains(getSelection().anchorNode);
      if (html && html !== shown && !isBeingCopied) replace(part, (shown = html));
    }
    await new Promise((resume) => setTimeout(resume, PAUSE));
  }
}

document.querySelectorAll("[data-part]").forEach(follow);
