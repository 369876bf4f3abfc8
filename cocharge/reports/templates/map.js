// Zooming and panning the map.
const map = byId("map");
const view = map.viewBox.baseVal;
const whole = { width: view.width, height: view.height };
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
let dragged = false;
let settling;
let markScale = 1;
const NARROWEST = 860; // pixels. On a narrower map, markers and labels stop shrinking with it

function moveTo(x, y) {
  view.x = clamp(x, 0, whole.width - view.width);
  view.y = clamp(y, 0, whole.height - view.height);
  byId("streets")?.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
  clearTimeout(settling);
  settling = setTimeout(showMarkers, 60);
}

function zoom(factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const k = clamp(view.width / whole.width / factor, 1 / 128, 1);
  const shrink = (k * whole.width) / view.width;
  [view.width, view.height] = [k * whole.width, k * whole.height];
  moveTo(at.x - (at.x - view.x) * shrink, at.y - (at.y - view.y) * shrink);
  const narrow = Math.max(1, NARROWEST / (map.clientWidth || NARROWEST));
  markScale = k * narrow;
  map.style.setProperty("--zoom", k);
  map.style.setProperty("--k", markScale);
  map.classList.toggle("thin", markScale > 1.5);
  byId("streets")?.style.setProperty("--bolder", Math.min(k ** -0.5, 4));
  map.classList.toggle("zoomed", k < 1);
  map.classList.toggle("close", markScale < Number(map.dataset.labelsBelow));
  const scale = byId("scale");
  if (scale) scale.textContent = `${Number((scale.dataset.km * k).toPrecision(3))} km`;
}

const pointed = (event) =>
  new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());

byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
byId("zoom-reset").onclick = () => zoom(0);
map.ondblclick = (event) => zoom(2, pointed(event));
map.onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey) return; // a plain wheel still scrolls the page
  event.preventDefault();
  zoom(Math.exp(-clamp(event.deltaY, -50, 50) / 120), pointed(event));
};
new ResizeObserver(() => zoom(1)).observe(map.parentNode);
map.onpointerdown = (down) => {
  const held = pointed(down);
  dragged = false;
  map.onpointermove = (event) => {
    if (!event.buttons) return (map.onpointermove = null);
    dragged ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
    const now = pointed(event);
    if (dragged) moveTo(view.x + held.x - now.x, view.y + held.y - now.y);
  };
};

// What a click means: the marker under it, or else the nearest line within reach of it.
// Whatever is faded takes no clicks.
function routeAt(event) {
  if (event.target.closest(".mark, .dots")) return event.target.closest("[data-route]");
  const at = pointed(event);
  let [nearest, least] = [null, (event.pointerType === "touch" ? 14 : 6) / map.getScreenCTM().a];
  const among = chosen === null ? ".line:not(.crowded .depot-leg)" : ".chosen > .line";
  for (const line of map.querySelectorAll(among)) {
    const off = distanceTo(line, at);
    if (off <= least) [nearest, least] = [line.parentNode, off];
  }
  return nearest;
}

// Each part of a line is a point and then steps, as lines.path_data writes them.
function distanceTo(line, at) {
  const unit = line.transform.baseVal[0].matrix.a;
  let least = Infinity;
  for (const part of line.getAttribute("d").split("M").slice(1)) {
    const numbers = part.match(/-?\d+/g).map((text) => text * unit);
    let [x, y] = [at.x - numbers[0], at.y - numbers[1]];
    for (let k = 2; k < numbers.length; k += 2) {
      const [dx, dy] = [numbers[k], numbers[k + 1]];
      const share = clamp((x * dx + y * dy) / (dx * dx + dy * dy || 1), 0, 1);
      least = Math.min(least, Math.hypot(x - share * dx, y - share * dy));
      [x, y] = [x - dx, y - dy];
    }
  }
  return least;
}

// Markers move apart as the map is zoomed, so each view needs its own sides for the labels.
// A label goes where it covers least and points away from close neighbours. Units are a marker's.
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const CLEAR = 12; // square pixels of overlap that go unnoticed
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `11px ${getComputedStyle(document.body).fontFamily}`;

const shared = (a, b, margin = 0) =>
  Math.max(0, a.w + b.w + margin - Math.abs(a.x - b.x)) *
  Math.max(0, a.h + b.h + margin - Math.abs(a.y - b.y));

function markerOf(label) {
  const [x, y, dx, dy, r] = label.dataset.marker.split(" ").map(Number);
  const mine = chosen !== null && label.closest("[data-route]")?.dataset.route === chosen;
  const landmark = label.matches(".landmark");
  label.firstSide ??= ["x", "y"].map((axis) => Math.sign(label.getAttribute(axis)));
  return {
    x: (x - view.x) / markScale + dx, y: (y - view.y) / markScale + dy, w: r, h: r,
    label, mine, landmark, faded: chosen !== null && !mine && !!label.closest("[data-route]"),
    depot: !!label.parentNode.querySelector(".depot"),
  };
}

function placeLabels() {
  const [w, h] = [view.width / markScale / 2, view.height / markScale / 2];
  const frame = { x: w, y: h, w, h };
  const markers = all("#map .label").map(markerOf).filter((m) => !m.faded && shared(m, frame));
  const [close, crowded] = ["close", "crowded"].map((name) => map.classList.contains(name));
  const rank = (m) => 4 * m.mine + 2 * m.depot + m.landmark;
  const placed = [];
  for (const marker of markers.sort((a, b) => rank(b) - rank(a))) {
    const needed = close || marker.mine || marker.depot;
    if (crowded && !needed) continue;
    const best = bestSide(marker, markers, placed, frame);
    marker.label.setAttribute("x", (best.x - marker.x).toFixed(1));
    marker.label.setAttribute("y", (best.y - marker.y).toFixed(1));
    const fits = best.covered <= CLEAR * (marker.landmark ? 5 : 1) || marker.depot;
    if (!crowded) marker.label.classList.toggle("spare", !fits);
    if (fits || needed) placed.push(best);
  }
}

function bestSide(marker, markers, placed, frame) {
  const width = ruler.measureText(marker.label.textContent).width * (marker.landmark ? 1.12 : 1);
  const size = { w: width / 2 + 1, h: 6.5 };
  const isNear = (box) => box !== marker && shared(marker, box, width + 30);
  const [neighbours, labels] = [markers.filter(isNear), placed.filter(isNear)];
  const sides = [marker.label.firstSide, ...SIDES].filter(([sx, sy]) => sx || sy);
  const options = sides.map(([sx, sy]) => {
    const [ux, uy] = [sx / Math.hypot(sx, sy), sy / Math.hypot(sx, sy)];
    const x = marker.x + sx * size.w + ux * (marker.w + 2);
    const box = { ...size, x, y: marker.y + sy * size.h + uy * (marker.w + 2) };
    const out = Math.abs(box.x - frame.x) + box.w > frame.w || Math.abs(box.y - frame.y) + box.h > frame.h;
    let [covered, towards] = [out ? 100 : 0, 0];
    for (const label of labels) covered += shared(box, label);
    for (const other of neighbours) {
      covered += shared(box, other, 2); // no nearer to another marker than to its own
      const [dx, dy] = [other.x - marker.x, other.y - marker.y];
      const apart = Math.hypot(dx, dy) || 1;
      towards += Math.max(0, (dx * ux + dy * uy) / apart) * Math.max(0, 1 - apart / (width + 40));
    }
    return { ...box, covered, cost: covered + CLEAR * towards };
  });
  return options.reduce((best, option) => (option.cost < best.cost ? option : best));
}
