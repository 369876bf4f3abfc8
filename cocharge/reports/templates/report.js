"use strict";
const all = (selector) => [...document.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);

// A large report keeps its details compressed, and lays out only those that are asked for.
let details = null;

async function unpack(packed) {
  const text = atob(packed.content.textContent);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  details = await new Response(stream).json();
  all("details[open]").forEach(fill);
  showMarkers();
  followAddress();
  search();
}

function fill(opened) {
  if (!details || !opened.open) return;
  for (const gap of opened.querySelectorAll(":scope > [data-part]")) {
    gap.outerHTML = details.parts[gap.dataset.part];
  }
}

// Those of the chosen route, and once the map is close enough for labels, all that are in view.
function showMarkers() {
  if (details) unpackMarkers();
  placeLabels();
}

function unpackMarkers() {
  const close = map.classList.contains("close");
  const inView = (x, y) =>
    x >= view.x && x <= view.x + view.width && y >= view.y && y <= view.y + view.height;
  const mine = (route) => chosen !== null && chosen !== "0" && route === chosen;
  byId("unpacked").innerHTML = details.markers
    .filter(([x, y, route]) => mine(route) || (close && inView(x, y)))
    .map((marker) => marker[3])
    .join("");
  for (const part of all("#unpacked [data-route]")) {
    part.classList.toggle("chosen", part.dataset.route === chosen);
  }
}

document.addEventListener("toggle", (event) => fill(event.target), true);
if (byId("packed")) unpack(byId("packed"));

// Everything that belongs to a route carries its number in data-route. Transfers are route 0.
let chosen = null;

function choose(route, card = byId(`route-${route}`)) {
  chosen = route;
  document.body.classList.toggle("choosing", route !== null);
  for (const part of all("[data-route]")) {
    const mine = part.dataset.route === route;
    part.classList.toggle("chosen", mine);
    if (!part.matches("button")) continue;
    part.setAttribute("aria-pressed", mine);
    part.tabIndex = mine || route === null ? 0 : -1; // so the next Tab is the link to its list
  }
  showMarkers();
  byId("choice").hidden = route === null;
  if (route === null) return;
  byId("choice-name").textContent = card.querySelector("strong").textContent;
  byId("choice-link").href = `#${card.id}`;
  card.open = true;
  fill(card);
  for (const part of all("#fleet .chosen, button.chosen")) scrollWithinList(part);
}

function scrollWithinList(part) {
  const list = part.closest(".tall, nav");
  const [inner, outer] = [part.getBoundingClientRect(), list.getBoundingClientRect()];
  if (inner.top < outer.top || inner.bottom > outer.bottom) {
    list.scrollTop += inner.top - outer.top - outer.height / 2;
  }
}

const chosenButton = () => document.querySelector("nav .chosen");

document.addEventListener("click", (event) => {
  const onMap = event.target.closest("#map");
  if (onMap && dragged) return;
  const part = onMap ? routeAt(event) : event.target.closest("[data-route]");
  if (event.target.closest(".print")) return printAlone(part);
  if (event.target.closest(".card > summary")) {
    event.preventDefault();
    if (part.open && part.dataset.route === chosen) {
      part.open = false;
      choose(null);
    } else choose(part.dataset.route, part);
  } else if (part && !part.matches(".card")) {
    choose(part.dataset.route === chosen ? null : part.dataset.route);
    chosenButton()?.focus({ preventScroll: true });
  } else if (event.target.closest("#choice-clear")) {
    chosenButton().focus({ preventScroll: true });
    choose(null);
  }
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") choose(null);
  const step = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  if (!step || !event.target.matches("nav button")) return;
  event.preventDefault();
  event.target[step]?.click();
});

// An address that ends in #route-12 leads to that sheet, unfolded.
function followAddress() {
  const card = byId(location.hash.slice(1));
  if (!card?.matches(".card")) return;
  choose(card.dataset.route, card);
  card.scrollIntoView();
  card.querySelector("summary").focus({ preventScroll: true });
}

window.addEventListener("hashchange", followAddress);
window.addEventListener("load", followAddress);

// Printing: every driver's card is unfolded, and starts a page.
let unfolded = [];

function printAlone(card) {
  document.body.classList.add("one-driver");
  card.classList.add("printing");
  window.print();
}

window.addEventListener("beforeprint", () => {
  const within = document.querySelector(".printing") ? ".printing" : ":is(.card, #skipped)";
  unfolded = all(`details${within}:not([open]), ${within} details:not([open])`);
  for (const card of unfolded) {
    card.open = true;
    fill(card);
  }
});
window.addEventListener("afterprint", () => {
  for (const card of unfolded) card.open = false;
  for (const part of all(".one-driver, .printing")) part.classList.remove("one-driver", "printing");
});
