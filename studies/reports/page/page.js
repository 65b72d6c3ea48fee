// Starts the page. `tables.js` and `scatter.js` come before this, in the same script.

const DATA = JSON.parse(document.getElementById("data").textContent);
const [faults, runs, first] = ["faults", "runs", "first"].map((id) => document.getElementById(id));

// A browser would restore the controls after Back, but not what they select. So the page does both.
function rememberChoices() {
  const controls = [...document.querySelectorAll("input, select")];
  const remembered = history.state?.choices;
  controls.forEach((control, k) => {
    control.autocomplete = "off";
    if (remembered?.length === controls.length) control.value = remembered[k];
  });
  for (const control of controls) control.dispatchEvent(new Event("change"));
  const save = () => history.replaceState({ choices: controls.map(({ value }) => value) }, "");
  for (const event of ["input", "change", "hashchange"]) window.addEventListener(event, save);
}

// The menu wraps, so its height is only known here.
function keepHeadingsBelowTheMenu() {
  const menu = document.querySelector("nav");
  const style = document.documentElement.style;
  new ResizeObserver(() => style.setProperty("--menu", `${menu.offsetHeight + 8}px`)).observe(menu);
}

function sayWhichTablesScroll() {
  for (const box of document.querySelectorAll(".scrolling")) {
    const cue = add(box.parentNode, "p", { className: "cue", textContent: "scroll sideways for more →" });
    box.before(cue);
    const observer = new ResizeObserver(() => {
      cue.hidden = box.scrollWidth <= box.clientWidth + 1;
      box.tabIndex = cue.hidden ? -1 : 0;
    });
    observer.observe(box);
    observer.observe(box.firstChild);
  }
}

document.querySelectorAll("td:first-child").forEach(limitWidth);
if (faults) explorer(faults, DATA.faults);
const showRuns = runs && explorer(runs, DATA.runs);
if (DATA.points) scatter(document.getElementById("scatter"), first, DATA.points, showRuns);
first?.addEventListener("change", () => {
  for (const table of document.querySelectorAll("[data-first]")) {
    table.hidden = table.dataset.first !== first.value;
  }
});
rememberChoices();
keepHeadingsBelowTheMenu();
sayWhichTablesScroll();
