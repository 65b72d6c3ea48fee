// Any two methods against each other, with a point for each instance.

const [SIDE, MARGIN, EDGE] = [520, 74, 14];
const STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, Home: -Infinity, End: Infinity };

function duration(seconds) {
  const [size, unit] = seconds >= 0.1 ? [1, "s"] : seconds >= 1e-4 ? [1e-3, "ms"] : [1e-6, "µs"];
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}

function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

// Draws both logarithmic axes from `low` to `high`, and returns the function that places a point.
function drawAxes(pen, { low, high, limit, amount, across, up }) {
  const toX = (time) => MARGIN + ((SIDE - MARGIN - EDGE) * Math.log(time / low)) / Math.log(high / low);
  const toY = (time) => SIDE - toX(time);
  function line(colour, x0, y0, x1, y1) {
    pen.strokeStyle = themeColour(colour);
    pen.beginPath();
    pen.moveTo(toX(x0), toY(y0));
    pen.lineTo(toX(x1), toY(y1));
    pen.stroke();
  }
  // With a background of its own, the plot stays legible if the browser darkens the page.
  pen.fillStyle = themeColour("paper");
  pen.fillRect(0, 0, SIDE, SIDE);
  const size = Math.min(18, (12 * SIDE) / (pen.canvas.clientWidth || SIDE));
  Object.assign(pen, { fillStyle: themeColour("ink"), font: `${size}px system-ui, sans-serif`, textBaseline: "middle" });
  for (let power = Math.ceil(Math.log10(low)); 10 ** power <= high; power++) {
    const tick = 10 ** power;
    line("rule", tick, low, tick, high);
    line("rule", low, tick, high, tick);
    pen.textAlign = "right";
    pen.fillText(amount(tick), toX(low) - 4, toY(tick), MARGIN - 24);
    pen.textAlign = "center";
    pen.fillText(amount(tick), toX(tick), toY(low) + 14);
  }
  if (limit && low < limit && limit < high) {
    line("limit", limit, low, limit, high);
    line("limit", low, limit, high, limit);
  }
  line("ink", low, low, high, high);
  const [middle, room] = [(SIDE + MARGIN - EDGE) / 2, SIDE - MARGIN];
  pen.textAlign = "center";
  pen.fillText(across, middle, toY(low) + 40, room);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(up, middle - SIDE, 10, room);
  pen.restore();
  return (x, y) => ({ x: toX(x), y: toY(y) });
}

function scatter(place, first, { limit, statistic, inSeconds, times, outcomes, names }, showRuns) {
  const [instances, families] = names;
  const amount = inSeconds ? duration : (count) => count.toLocaleString("en", { notation: "compact" });
  const second = add(add(place, "label", { textContent: "Plot " }), "select", { id: "second" });
  times.forEach((column, k) => add(second, "option", { value: k, textContent: column.name }));
  const family = add(add(place, "label", { textContent: "on " }), "select", { id: "family" });
  add(family, "option", { value: "", textContent: "all families" });
  families.texts.forEach((text, code) => add(family, "option", { value: code, textContent: text }));
  const frame = add(place, "div", { className: "plot" });
  const readout = add(frame, "p", { id: "readout", ariaLive: "polite" });
  const canvas = add(frame, "canvas", { width: 2 * SIDE, height: 2 * SIDE, role: "application", tabIndex: 0 });
  const caption = add(place, "p", { id: "verdict" });
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.scale(2, 2);
  let points = [];
  let pointed = null;
  let plot = null;

  function shared(a, b) {
    return [...instances.values.keys()].filter((k) => times[a].values[k] !== null && times[b].values[k] !== null);
  }

  // The other method that has the most instances in common with this one.
  function partner(method) {
    const others = [...times.keys()].filter((k) => k !== method);
    return others.reduce((best, k) => (shared(method, k).length > shared(method, best).length ? k : best));
  }

  function verdict(across, up, rows) {
    const quicker = (a, b) => rows.filter((k) => a.values[k] < b.values[k]).length;
    if (!rows.length) return `There is nothing to plot: ${across.name} and ${up.name} have no solved instance in common here.`;
    if (statistic) {
      return `Of ${rows.length} instances that both solved, ${across.name} has fewer ${statistic} on ` +
        `${quicker(across, up)}, and ${up.name} on ${quicker(up, across)}.`;
    }
    return `Of ${rows.length} instances, ${across.name} is quicker on ${quicker(across, up)}, and ` +
      `${up.name} on ${quicker(up, across)}. A complete method's unsolved runs lie beyond the grey lines, ` +
      "and a heuristic has only the instances that it solved.";
  }

  function draw() {
    if (second.value === first.value) second.value = partner(Number(first.value));
    for (const option of second.options) option.disabled = option.value === first.value;
    const [across, up] = [times[first.value], times[second.value]];
    const rows = shared(first.value, second.value)
      .filter((k) => family.value === "" || families.values[k] === Number(family.value))
      .sort((a, b) => across.values[a] - across.values[b]);
    canvas.hidden = readout.hidden = !rows.length;
    caption.textContent = canvas.ariaLabel = verdict(across, up, rows);
    const high = 2 * rows.reduce((most, k) => Math.max(most, across.values[k], up.values[k]), 1e-6);
    const low = rows.reduce((least, k) => Math.min(least, across.values[k], up.values[k]), high / 4) / 2;
    const position = drawAxes(pen, { low, high, limit, amount, across: across.name, up: up.name });
    points = rows.map((k) => ({ k, ...position(across.values[k], up.values[k]) }));
    Object.assign(pen, { fillStyle: themeColour("point"), globalAlpha: rows.length > 500 ? 0.25 : 0.65 });
    for (const { x, y } of points) pen.fillRect(x - 3, y - 3, 6, 6);
    pen.globalAlpha = 1;
    plot = pen.getImageData(0, 0, canvas.width, canvas.height);
    point(null);
  }

  // A penalty is no time that a run took, so unsolved runs are described in words.
  function described(method, k) {
    const outcome = valueAt(outcomes[method], k);
    return `${times[method].name} ${outcome.replace("{}", amount(times[method].values[k]))}`;
  }

  function point(wanted) {
    pointed = wanted;
    pen.putImageData(plot, 0, 0);
    readout.textContent = "Point at an instance, or use the arrow keys. A click or Enter lists its runs.";
    if (!pointed) return;
    const both = [first, second].map(({ value }) => described(value, pointed.k));
    readout.textContent = `${valueAt(instances, pointed.k)}: ${both.join("; ")}`;
    pen.strokeStyle = themeColour("ink");
    pen.strokeRect(pointed.x - 6, pointed.y - 6, 12, 12);
  }

  function nearest(event) {
    const scale = SIDE / canvas.clientWidth;
    const distance = (p) => Math.hypot(p.x - scale * event.offsetX, p.y - scale * event.offsetY);
    const best = points.reduce((a, b) => (distance(b) < distance(a) ? b : a), points[0]);
    return best && distance(best) < 12 * scale ? best : null;
  }

  function listRuns() {
    if (pointed) showRuns("instance", valueAt(instances, pointed.k));
  }

  canvas.onmousemove = (event) => {
    point(nearest(event));
    canvas.title = pointed ? readout.textContent : "";
  };
  canvas.onclick = (event) => {
    point(nearest(event));
    listRuns();
  };
  canvas.onkeydown = (event) => {
    if (event.key === "Enter") listRuns();
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    point(points[Math.max(0, Math.min(points.length - 1, points.indexOf(pointed) + STEPS[event.key]))]);
  };
  const hasPoints = (method) => shared(method, partner(method)).length > 0;
  if (!hasPoints(Number(first.value))) first.value = [...times.keys()].find(hasPoints) ?? first.value;
  second.value = partner(Number(first.value));
  for (const select of [first, second, family]) select.addEventListener("change", draw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  window.addEventListener("resize", draw);
  draw();
}
