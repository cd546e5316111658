// Builds elements. Strings only ever become text nodes, so no name can become markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `tag` may carry classes, as in "p.note". Attributes named `on…` are listeners. */
export function el(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(key, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

/** Replaces the content. The keyboard's focus moves to the new element with the same `data-key`. */
export function fill(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...present(children));
  if (key) [...parent.querySelectorAll("[data-key]")].find((node) => node.dataset.key === key)?.focus();
}

export const button = (label, onclick, kind = "plain") =>
  el(`button.${kind}`, { type: "button", onclick, "data-key": label }, label);

/** A user's text, kept from reordering the words around it. */
export const name = (text) => el("bdi", {}, text);

export const note = (...text) => el("p.note", {}, text);

export const badge = (tone, text) => el(`span.badge.${tone}`, {}, text);

export const notice = (tone, title, ...text) =>
  el(`div.notice.${tone}`, { role: tone === "bad" ? "alert" : "status" }, el("strong", {}, title), " ", text);

export const loading = (text = "Loading…") => el("p.state.loading", { role: "status" }, text);

export const empty = (title, ...text) =>
  el("div.state", {}, el("strong", {}, title), text.map((line) => el("p", {}, line)));

export const card = (title, ...content) => el("section.card", {}, title && el("h2", {}, title), content);

export const heading = (title, facts, ...actions) =>
  el("div.heading", {}, el("div", {}, el("h1", {}, title), note(facts)), el("div.actions", {}, actions));

export const tile = (label, value, detail, tone = "neutral") =>
  el(`div.tile.${tone}`, {}, el("dt", {}, label), el("dd.value", {}, value), el("dd.note", {}, detail));

export function searchBox(label, onSearch) {
  return el("input", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    maxlength: 200,
    oninput: onSearch,
  });
}

export function saveFile(blob, fileName) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
