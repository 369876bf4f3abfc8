// Finding a car by its id or its carried columns, whatever the case, accents, spaces and dashes.
const MOST_FOUND = 8;
const [query, tally, results] = byId("search").children;
const listedCars = JSON.parse(byId("search").dataset.index ?? "[]");
const plain = (text) => text.normalize("NFKD").toLowerCase().replace(/[\s\p{P}\p{M}]/gu, "");
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

function search() {
  const wanted = plain(query.value);
  const tests = [
    (car) => plain(car.id) === wanted,
    (car) => plain(car.id).includes(wanted),
    (car) => plain(car.carried).includes(wanted),
  ];
  const cars = wanted ? (details?.cars ?? listedCars) : [];
  const found = [...new Set(tests.flatMap((test) => cars.filter(test)))];
  results.replaceChildren(...found.slice(0, MOST_FOUND).map(result));
  const more = found.length > MOST_FOUND ? `The first ${MOST_FOUND} of ${found.length} cars.` : "";
  tally.textContent = wanted && !found.length ? "No car matches." : more;
  byId("found").setAttribute("display", "none");
}

function result(car) {
  const item = element("li");
  item.append(element("strong", { textContent: car.id }), element("span", { textContent: car.fate }));
  if (car.carried) item.append(element("span", { textContent: car.carried, className: "quiet" }));
  if (car.sheet) item.append(element("button", { textContent: "In its list", onclick: () => showRow(car) }));
  if (car.at && car.at.every((at, k) => at >= 0 && at <= [whole.width, whole.height][k])) {
    item.append(element("button", { textContent: "On the map", onclick: () => showOnMap(car) }));
  }
  return item;
}

function chooseSheetOf(car) {
  const sheet = byId(car.sheet);
  choose(sheet?.dataset.route ?? null, sheet);
  return sheet;
}

function showRow(car) {
  const sheet = chooseSheetOf(car);
  for (const fold of sheet.querySelectorAll(`details:not([data-cars]), [data-cars~="${car.place}"]`)) {
    fold.open = true;
    fill(fold);
  }
  document.querySelector("tr.found")?.classList.remove("found");
  const row = sheet.querySelector(`[data-car="${car.place}"]`);
  row.classList.add("found");
  row.tabIndex = -1;
  row.focus({ preventScroll: true });
  row.scrollIntoView({ block: "center" });
}

function showOnMap(car) {
  const [x, y] = car.at;
  chooseSheetOf(car);
  zoom((16 * view.width) / whole.width);
  moveTo(x - view.width / 2, y - view.height / 2);
  byId("found").setAttribute("transform", `translate(${x} ${y})`);
  byId("found").removeAttribute("display");
  map.scrollIntoView({ block: "center" });
}

query.oninput = search;
query.onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  results.querySelector("li:first-child button")?.click();
};
byId("search").hidden = false;
