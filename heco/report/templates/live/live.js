// Each part of the page asks for itself again, so that slow ranks do not hold up the progress.
const PAUSE = 2000;
const PATIENCE = 6000;

let lastContact = new Date();

// Makes `old` like `fresh`, and keeps every node that can stay: so the focus, the selection and the scrolling do too.
function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    const isBeingCopied = getSelection().containsNode(old, true) && !getSelection().isCollapsed;
    const isUrgent = old.parentNode.closest("[data-urgent]");
    if (old.data !== fresh.data && (isUrgent || !isBeingCopied)) old.data = fresh.data;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (name === "open") continue; // the reader decides that
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    else if (old.getAttribute(name) !== fresh.getAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
  }
  updateChildren(old, fresh);
}

function updateChildren(old, fresh) {
  const keyOf = (node) => `${node.nodeName} ${node.id ?? ""} ${node.dataset?.key ?? ""}`;
  const unused = new Map();
  for (const node of old.childNodes) {
    if (!unused.has(keyOf(node))) unused.set(keyOf(node), []);
    unused.get(keyOf(node)).push(node);
  }
  const children = [...fresh.childNodes].map((node) => {
    const kept = unused.get(keyOf(node))?.shift();
    if (kept) update(kept, node);
    return kept ?? node;
  });
  for (const node of [...unused.values()].flat()) node.remove();

  // Moving a node takes its focus, so the others move around it.
  let next = old.firstChild;
  for (const node of children) {
    if (node === next || node.contains(document.activeElement)) next = node.nextSibling;
    else old.insertBefore(node, next);
  }
}

function showContact(isLost) {
  const words = `no contact since ${lastContact.toTimeString().slice(0, 8)}`;
  const banner = document.getElementById("lost");
  banner.hidden = !isLost;
  if (!isLost) return;
  banner.textContent = `heco watch does not answer (${words}): this page is out of date`;
  for (const state of document.querySelectorAll(".state.running")) {
    state.textContent = words;
    state.className = "state silent";
  }
}

async function ask(part) {
  try {
    const answer = await fetch(`parts/${part.id}`);
    return answer.ok ? await answer.text() : null;
  } catch {
    return null;
  }
}

// The launches are quick to read, so only their silence means that the server is gone.
async function refresh(part) {
  const isPulse = part.id === "launches";
  const alarm = isPulse ? setTimeout(showContact, PATIENCE, true) : null;
  const html = await ask(part);
  clearTimeout(alarm);
  if (html !== null) {
    const fresh = Object.assign(document.createElement("template"), { innerHTML: html });
    updateChildren(part, fresh.content);
    lastContact = new Date();
  }
  if (isPulse) showContact(html === null);
}

async function follow(part) {
  await refresh(part);
  for (;;) {
    await new Promise((resume) => setTimeout(resume, PAUSE));
    if (!document.hidden) await refresh(part);
  }
}

document.querySelectorAll("[data-part]").forEach(follow);
