// Tables to sort and filter. Users' text only ever enters the page through textContent.

const PAGE_ROWS = 25;
const MOST_CHOICES = 40; // distinct texts, up to which a column is filtered from a list
const LISTED = ["method", "family", "status", "cause", "model"];
// Each unit is this many seconds, as a numerator and a denominator, so that 9 ms is exactly 0.009.
const UNITS = new Map([
  ["ns", [1, 1e9]], ["us", [1, 1e6]], ["µs", [1, 1e6]], ["μs", [1, 1e6]], ["ms", [1, 1e3]],
  ["s", [1, 1]], ["sec", [1, 1]], ["min", [60, 1]], ["h", [3600, 1]],
]);
const collator = new Intl.Collator("en", { numeric: true });

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function valueAt(column, row) {
  return column.texts ? column.texts[column.values[row]] ?? "" : column.values[row];
}

// A number with a decimal point or comma, and perhaps a unit of time. Anything else gives NaN.
function quantity(text, column, usualUnit) {
  const [, digits, unit] = text.trim().match(/^([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)\s*(\p{L}*)$/u) ?? [];
  // 1,000 may be one or a thousand.
  if (!digits || /^[-+]?[1-9]\d{0,2},\d{3}$/.test(digits)) return NaN;
  const value = Number(digits.replace(",", "."));
  if (!(unit || usualUnit)) return value;
  const scale = column.inSeconds ? UNITS.get(unit || usualUnit) : undefined;
  return scale ? Number(((value * scale[0]) / scale[1]).toPrecision(12)) : NaN;
}

// For 5, <5, >=5 or 2..5, the test of a value. It is null if the text is not understood.
function numberTest(text, column) {
  const [, sign, rest] = text.toLowerCase().replace("≤", "<=").replace("≥", ">=").match(/^([<>]?=?)(.*)$/);
  const ends = rest.split("..");
  const lastUnit = ends.at(-1).match(/\p{L}*$/u)[0];
  const [low, high] = [ends[0], ends.at(-1)].map((end) => quantity(end, column, lastUnit));
  if (ends.length > (sign ? 1 : 2) || !(low <= high)) return null;
  const tests = {
    "<": (value) => value < low,
    "<=": (value) => value <= low,
    ">": (value) => value > low,
    ">=": (value) => value >= low,
  };
  return tests[sign] ?? ((value) => low <= value && value <= high);
}

// The test of a row, or null if the filter is not understood. Text is any part, or after = the whole.
function rowTest(column, control) {
  const wanted = control.value.trim();
  if (!wanted) return () => true;
  if (control.tagName === "SELECT") return (row) => column.values[row] === Number(wanted);
  if (column.texts) {
    const holds = column.texts.map((text) =>
      wanted.startsWith("=") ? text.trim() === wanted.slice(1).trim() : text.toLowerCase().includes(wanted.toLowerCase()),
    );
    return (row) => holds[column.values[row]];
  }
  const test = numberTest(wanted, column);
  return test && ((row) => column.values[row] !== null && test(column.values[row]));
}

function notUnderstood(column, text) {
  const examples = column.inSeconds ? "<2.5ms, >=1s or 1..5min" : "5, <2.5, >=1000 or 2..5";
  return `The filter “${text}” for ${column.name} is not understood. Write it like ${examples}.`;
}

// Numbers that sort as the column does.
function sortKeys(column) {
  if (!column.texts) return column.values;
  const order = column.texts.map((_, code) => code);
  order.sort((a, b) => collator.compare(column.texts[a], column.texts[b]));
  const ranks = [];
  order.forEach((code, rank) => (ranks[code] = rank));
  return column.values.map((code) => ranks[code] ?? null);
}

function filterControl(cell, column) {
  const label = { ariaLabel: `Filter ${column.name}` };
  if (!column.texts || column.texts.length > MOST_CHOICES || !LISTED.includes(column.name)) {
    return add(cell, "input", { ...label, placeholder: column.texts ? "part, =all" : "<, >, a..b" });
  }
  const select = add(cell, "select", label);
  add(select, "option", { value: "", textContent: "all" });
  column.texts.forEach((text, code) => add(select, "option", { value: code, textContent: text }));
  return select;
}

// A browser ignores a cell's own greatest width.
function limitWidth(cell) {
  const content = [...cell.childNodes];
  add(cell, "div").append(...content);
}

function addCommand(cell, command) {
  const button = add(cell, "button", { textContent: "Copy" });
  const code = add(cell, "code", { textContent: command });
  button.onclick = async () => {
    getSelection().selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(command);
      button.textContent = "Copied";
    } catch {
      // Only a secure page has the clipboard.
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
  };
}

// Only one page of rows is ever in the document, so the size of the table hardly matters.
function explorer(place, columns) {
  const fault = add(place, "p", { className: "fault", role: "alert" });
  const table = add(add(place, "div", { className: "scrolling" }), "table");
  const [headings, filters] = [0, 1].map(() => table.createTHead().insertRow());
  const body = table.createTBody();
  const footer = add(place, "p");
  const back = add(footer, "button", { textContent: "Previous" });
  const next = add(footer, "button", { textContent: "Next" });
  const count = add(footer, "span", { className: "count" });
  const order = Array.from(columns[0].values.keys());
  let kept = order;
  let start = 0;

  function show() {
    body.replaceChildren();
    for (const row of kept.slice(start, start + PAGE_ROWS)) {
      const line = body.insertRow();
      for (const column of columns) {
        const cell = add(line, "td", { className: column.texts ? `text ${column.name}` : "" });
        const value = valueAt(column, row) ?? "";
        if (column.name === "command" && value) addCommand(cell, value);
        else cell.textContent = value;
      }
      limitWidth(line.firstChild);
    }
    const end = Math.min(start + PAGE_ROWS, kept.length);
    const [first, last, all] = [Math.min(start + 1, end), end, kept.length].map((n) => n.toLocaleString("en"));
    count.textContent = ` ${first} to ${last} of ${all}`;
    [back.disabled, next.disabled] = [start === 0, end === kept.length];
  }

  function filter() {
    const tests = columns.map((column, j) => rowTest(column, controls[j]));
    controls.forEach((control, j) => (control.ariaInvalid = tests[j] === null));
    const unclear = tests.indexOf(null);
    fault.textContent = unclear < 0 ? "" : notUnderstood(columns[unclear], controls[unclear].value);
    [kept, start] = [order.filter((row) => tests.every((test) => test?.(row))), 0];
    show();
  }

  function sort(column, heading) {
    const direction = heading.ariaSort === "ascending" ? -1 : 1;
    for (const cell of headings.cells) cell.ariaSort = null;
    heading.ariaSort = direction > 0 ? "ascending" : "descending";
    const keys = (column.keys ??= sortKeys(column));
    order.sort((a, b) => (keys[a] === null) - (keys[b] === null) || direction * (keys[a] - keys[b]));
    filter();
  }

  const controls = columns.map((column) => {
    const heading = add(headings, "th", { className: column.texts ? "text" : "" });
    add(heading, "button", { textContent: column.name, onclick: () => sort(column, heading) });
    return Object.assign(filterControl(add(filters, "th"), column), { oninput: filter, onchange: filter });
  });
  back.onclick = () => ((start -= PAGE_ROWS), show());
  next.onclick = () => ((start += PAGE_ROWS), show());
  show();

  return function showOnly(name, text) {
    controls.forEach((control, j) => (control.value = columns[j].name === name ? `=${text}` : ""));
    controls[0].dispatchEvent(new Event("change", { bubbles: true }));
    place.scrollIntoView({ block: "start" });
  };
}
