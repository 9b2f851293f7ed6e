// Joins the parts: a change of the controls or of the address starts a run.
import * as controls from "./controls.js";
import { listenToPresets, tellStory } from "./presets.js";
import { Python } from "./python.js";
import { addMessage, csvText, newResults } from "./results.js";
import * as settings from "./settings.js";
import { element, part, showResults } from "./view.js";

const TYPING_MS = 400; // without a key, before a typed value counts
const ADDRESS_MS = 150; // browsers refuse to change the address as often as a slider moves
const BETWEEN_DRAWINGS_MS = 100;
const CODE = document.querySelector("#the-same-run-in-python pre");

let opening; // what live_page.py has computed for the page
let python;
let results;
let chosenIteration = null; // null follows the run
let knownQuery; // that of the address, when the page last read or wrote it
let waitingRun;
let waitingAddress;
let waitingDrawing = null;
let nextDrawing = 0;

/** A button that is disabled would drop the focus, so Run takes it over. */
function enable(name, isEnabled) {
  if (!isEnabled && document.activeElement === part(name)) part("run").focus();
  part(name).disabled = !isEnabled;
}

/** The state is "ready", "waiting", "loading", "running", "stopped" or "failed". */
function say(state, text) {
  const isBusy = ["waiting", "loading", "running"].includes(state);
  document.querySelector("#live").dataset.state = state;
  part("status").ariaBusy = state === "running"; // so that no step is read aloud
  if (part("status").textContent !== text) part("status").textContent = text;
  enable("stop", isBusy);
  part("meter").hidden = state !== "loading";
  part("seconds").hidden = state !== "loading";
}

/** Old results stay in their place until new ones come, but they are greyed out. */
function markOutdated(isOutdated) {
  part("output").inert = isOutdated;
  enable("save", !isOutdated);
}

function draw() {
  const began = performance.now();
  clearTimeout(waitingDrawing);
  waitingDrawing = null;
  if (part("output").inert) return;
  showResults(results, chosenIteration);
  // A long run has many points, and drawing them must leave time for the reader.
  const ended = performance.now();
  nextDrawing = ended + Math.max(4 * (ended - began), BETWEEN_DRAWINGS_MS);
}

function drawSoon() {
  waitingDrawing ??= setTimeout(draw, nextDrawing - performance.now());
}

function progressOf({ iteration, power_db }) {
  return `${power_db.toFixed(2)} dB after ${iteration} iteration(s)`;
}

function finish() {
  const [{ steps, outcome }] = results.runs;
  draw();
  if (outcome.kind === "end") {
    say("ready", `Done: ${progressOf(steps.at(-1))}.`);
  } else {
    const what = steps.length ? "failed" : "found no first solution";
    say("failed", `Algorithm 1 ${what}. ${outcome.reason}`);
  }
}

function receive(message) {
  if (message.kind === "loading") {
    say("loading", `Loading Python (${opening.megabytes} MB)…`);
    part("seconds").textContent = `${message.seconds} s`;
  } else if (message.kind === "broken") {
    say("failed", message.text);
  } else if (message.kind === "begin") {
    results = newResults(message);
    chosenIteration = null;
    showCode(results.code);
    say("running", "Looking for a first solution…");
  } else if (message.kind === "done") {
    finish();
  } else {
    addMessage(results, message);
    if (message.kind !== "step") return;
    markOutdated(false);
    say("running", `Running: ${progressOf(message)}…`);
    if (message.iteration === 0) draw();
    else drawSoon();
  }
}

function showCode(code) {
  CODE.textContent = code ?? "# The code follows when Python begins the run.";
}

/** Ends the run in progress, because its settings are no longer the reader's. */
function outdate() {
  clearTimeout(waitingRun);
  clearTimeout(waitingAddress);
  python.endRun();
  markOutdated(true);
  showCode(null);
  controls.markInvalid(null);
  tellStory(null);
  say("waiting", "The run begins in a moment…");
}

function writeAddress(query) {
  const address = new URL(location);
  address.search = query;
  history.replaceState(null, "", address);
  knownQuery = location.search;
}

function run(texts) {
  outdate();
  let checked;
  try {
    checked = settings.readSettings(texts);
  } catch (error) {
    if (!(error instanceof settings.SettingError)) throw error;
    controls.markInvalid(error);
    say("failed", error.message);
    return;
  }
  const query = settings.writeQuery(checked, opening.settings);
  waitingAddress = setTimeout(writeAddress, ADDRESS_MS, query);
  tellStory(query);
  python.run(checked);
}

function stop() {
  clearTimeout(waitingRun);
  python.stop();
  const where = part("output").inert
    ? ""
    : ` at ${progressOf(results.runs[0].steps.at(-1))}`;
  say("stopped", `Stopped${where}. Press Run to begin again.`);
  draw();
}

function save() {
  const link = document.createElement("a");
  link.href = `data:text/csv;charset=utf-8,${encodeURIComponent(csvText(results))}`;
  link.download = "algorithm_1.csv";
  link.click();
}

function listen() {
  controls.form.addEventListener("input", ({ target }) => {
    if (target.type === "text") {
      outdate();
      waitingRun = setTimeout(() => run(controls.typedTexts()), TYPING_MS);
    } else {
      run(controls.typedTexts());
    }
  });
  controls.form.addEventListener("submit", (event) => {
    event.preventDefault();
    run(controls.typedTexts());
  });
  listenToPresets(opening.settings, (texts) => {
    controls.fillControls(texts);
    run(texts);
  });
  // A link to a heading causes this event too, but it leaves the settings as they are.
  addEventListener("popstate", () => location.search !== knownQuery && followAddress());
  part("stop").addEventListener("click", stop);
  part("save").addEventListener("click", save);
}

function listenToView() {
  part("iteration").addEventListener("input", ({ target }) => {
    chosenIteration = target.valueAsNumber;
    draw();
  });
  let drawnWidth = part("screen").clientWidth;
  new ResizeObserver(() => {
    if (part("screen").clientWidth !== drawnWidth) drawSoon();
    drawnWidth = part("screen").clientWidth;
  }).observe(part("screen"));
}

function showLimits() {
  const items = Object.keys(settings.FIELDS).map((name) =>
    element("li", element("code", name), `: ${settings.allowed(name)}`),
  );
  document.querySelector("#limits > p").after(element("ul", ...items));
}

/** Shows the stored run, and then runs the settings in the address, if it has any. */
function followAddress() {
  knownQuery = location.search;
  const { texts, unused, hasSettings } = settings.readQuery(
    knownQuery,
    opening.settings,
  );
  const names = unused.join(", ").slice(0, 60);
  part("notice").textContent = unused.length
    ? `These names in the address are not used here: ${names}`
    : "";
  outdate();
  controls.fillControls(texts);
  const [begin, ...others] = opening.messages;
  receive(begin);
  for (const message of others) addMessage(results, message);
  markOutdated(false);
  finish();
  if (hasSettings) run(texts);
}

/** `whyNotLoaded` is that of start.js. */
export function openPage(stored, whyNotLoaded) {
  opening = stored;
  python = new Python(opening.downloads, receive, whyNotLoaded);
  part("app").hidden = false;
  controls.buildControls();
  showLimits();
  listen();
  listenToView();
  followAddress();
}
