// The controls around the globe. Text from the data only ever goes through textContent.

const PLAY_MILLISECONDS = 600;
const byId = (id) => document.getElementById(id);
const rgb = (colour) => `rgb(${colour})`;

function element(name, text, style = {}) {
  const made = document.createElement(name);
  made.textContent = text;
  Object.assign(made.style, style);
  return made;
}

function formatNumber(value) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value), whole = size >= 1000 && size < 1e12;
  return (whole ? Math.round(value).toLocaleString("en") : String(+value.toPrecision(5))).replace("-", "−");
}

function describe({ lon, lat, index }, frame, digits) {
  const angle = (value, signs) => `${Math.abs(value).toFixed(digits)}°${signs[+(value < 0)]}`;
  const place = `${angle(lat, "NS")}, ${angle(lon, "EW")}`, patch = frame.patch(index);
  if (!patch) return [index === OUTSIDE ? "Outside the data" : "Missing", place];
  const region = frame.shared.regionNames[patch.get("region")], km2 = patch.get("area_km2");
  if (Number.isNaN(patch.get("patch"))) return [region, "A small patch: see patches.csv", place];
  const means = frame.columns.filter((name) => name.startsWith("mean"));
  return [
    `Patch ${patch.get("patch")}, ${region}` + (patch.get("track") >= 0 ? `, track ${patch.get("track")}` : ""),
    km2 < 1 ? `area ${formatNumber(100 * km2)} ha` : `area ${formatNumber(km2)} km²`,
    ...means.map((name) => `${name.replace("_", " ")} ${formatNumber(patch.get(name))} ${frame.shared.units}`.trim()),
    place,
  ];
}

function wireLayers(globe, data) {
  byId("ramp").style.background = `linear-gradient(to right, ${data.palette.slice(0, LEVELS).map(rgb)})`;
  byId("ticks").append(...data.ticks.map(([at, text]) => element("span", text, { left: `${100 * at}%` })));
  byId("quantity").textContent = data.quantity;
  const entry = (colour, text) => {
    const swatch = element("i", "", { background: rgb(colour) }), made = element("span", text);
    swatch.className = "swatch";
    made.prepend(swatch);
    return made;
  };
  const buttons = document.querySelectorAll("[data-layer]");
  const show = (layer) => {
    globe.layer = layer;
    for (const button of buttons) button.setAttribute("aria-pressed", button.dataset.layer === layer);
    byId("colour-bar").hidden = layer === "regions" || data.frames[0].inColour;
    const regions = layer === "regions" ? data.regionColours : [];
    byId("legend").replaceChildren(
      ...regions.map((colour, region) => entry(colour, data.regionNames[region])), entry(data.missing, "missing"),
    );
    globe.redraw();
  };
  for (const button of buttons) button.onclick = () => show(button.dataset.layer);
  byId("contours").onchange = ({ target }) => {
    globe.showContours = target.checked;
    globe.redraw();
  };
  show("original");
}

function wireView(globe) {
  const { canvas } = globe, tip = byId("tip"), fingers = new Map();
  const point = (event) => {
    const found = event && globe.pick(event.offsetX, event.offsetY);
    const highlight = found?.index >= FIRST_PATCH ? found.index : null;
    if (highlight !== globe.highlight) Object.assign(globe, { highlight }).redraw();
    tip.hidden = !found;
    if (!found) return;
    tip.textContent = describe(found, globe.frame, 1 + Math.round(Math.log10(globe.zoom))).join("\n");
    tip.style.left = `${clamp(event.offsetX + 14, 0, canvas.clientWidth - tip.offsetWidth)}px`;
    tip.style.top = `${clamp(event.offsetY + 14, 0, canvas.clientHeight - tip.offsetHeight)}px`;
  };
  const zoom = (factor) => {
    point(null);
    globe.look(globe.lon, globe.lat, globe.zoom * factor);
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, event);
    point(event);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onpointerleave = (event) => {
    if (event.pointerType === "mouse") point(null);
  };
  canvas.onpointermove = (event) => {
    const before = fingers.get(event.pointerId);
    point(before ? null : event);
    if (!before) return;
    fingers.set(event.pointerId, event);
    const other = [...fingers.values()].find((each) => each !== event);
    const span = (from) => Math.hypot(from.clientX - other.clientX, from.clientY - other.clientY) || 1;
    if (other) zoom(span(event) / span(before));
    else globe.turn(event.clientX - before.clientX, event.clientY - before.clientY);
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)));
  };
  canvas.onkeydown = (event) => {
    const drag = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[event.key];
    const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (event.ctrlKey || event.metaKey || !(drag || factor)) return;
    event.preventDefault();
    if (drag) globe.turn(...drag);
    else zoom(factor);
  };
  byId("zoom-in").onclick = () => zoom(1.5);
  byId("zoom-out").onclick = () => zoom(1 / 1.5);
  byId("home").onclick = () => Object.assign(globe, { track: null, highlight: null }).goHome();
  new ResizeObserver(() => globe.redraw()).observe(canvas);
}

/** Returns a function that shows one frame. Only the frame on show is kept unpacked. */
function wireTime(globe, data) {
  const slider = byId("slider"), play = byId("play");
  let wanted = null, playing = null;
  const show = async (number) => {
    slider.value = wanted = number;
    const frame = await Frame.load(data.frames[number], data);
    if (number !== wanted) return;
    Object.assign(globe, { frame, highlight: null }).redraw();
    byId("tip").hidden = true;
    byId("label").textContent = frame.label;
    document.querySelectorAll(".step").forEach((step, at) => (step.hidden = at !== number));
  };
  byId("time").hidden = data.frames.length < 2;
  slider.max = data.frames.length - 1;
  slider.oninput = () => show(slider.valueAsNumber);
  play.onclick = () => {
    clearInterval(playing);
    playing = playing ? null : setInterval(() => show((wanted + 1) % data.frames.length), PLAY_MILLISECONDS);
    play.textContent = playing ? "Pause" : "Play";
  };
  return show;
}

/** Choosing the row of a patch, a zone or a track turns the globe to it. */
function wireRows(globe, showFrame) {
  for (const row of document.querySelectorAll("tr[data-lon]")) {
    const { lon, lat, path, patch, frame } = row.dataset;
    row.onclick = async () => {
      if (frame) await showFrame(+frame);
      globe.track = frame ? { lon: +lon, lat: +lat, path: path.split(",").map(parseFloat) } : null;
      globe.highlight = globe.frame.indexOf(+patch);
      if (Number.isFinite(+lon + +lat)) globe.look(+lon, +lat);
      byId("viewer").scrollIntoView({ block: "nearest" });
    };
    row.onkeydown = (event) => {
      if (event.key === "Enter") row.click();
    };
  }
}

addEventListener("DOMContentLoaded", async () => {
  try {
    const data = JSON.parse(byId("data").textContent);
    const lines = await Promise.all([data.coast, data.zones].map((each) => unpack(each, Float32Array)));
    const globe = new Globe(byId("globe"), data.home, ...lines.map(toVectors));
    const showFrame = wireTime(globe, data);
    await showFrame(0);
    wireLayers(globe, data);
    wireView(globe);
    wireRows(globe, showFrame);
    byId("hint").textContent =
      "Drag to turn, scroll to zoom, and point at a patch. Click a row of a table to go there.";
  } catch (error) {
    byId("hint").textContent = `This browser cannot show the globe (${error.message}). Try a newer one.`;
  }
  byId("viewer").setAttribute("aria-busy", false);
});
