// Puts the results on the page: the summaries, the figures, and the chosen iteration.
import * as figures from "./figures.js";

const LEAST_PANEL_WIDTH = 260;
const list = new Intl.ListFormat("en-GB");

export function part(name) {
  return document.querySelector(`#live .${name}`);
}

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children); // a string becomes text, and never markup
  return made;
}

function table([headings, ...rows]) {
  const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  const body = element("tbody", ...rows.map((cells) => row("td", cells)));
  return element("table", element("thead", row("th", headings)), body);
}

function summary({ name, outcome }, hasRival) {
  const title = hasRival ? `${name}: ` : "";
  if (outcome?.kind !== "end") {
    const text = outcome
      ? `The run failed. ${outcome.reason}`
      : "The run has not ended.";
    return element("div", element("p", title + text));
  }
  const { headline, notes, fresh } = outcome;
  return element(
    "div",
    element("p", element("strong", title + headline)),
    table(outcome.table),
    element("p", notes.join(" ")),
    element("p", fresh.title),
    table(fresh.table),
    element("p", fresh.notes.join(" ")),
  );
}

/** Returns a table that puts the runs side by side, once both have ended. */
function harm(runs) {
  if (runs.length < 2 || runs.some(({ outcome }) => outcome?.kind !== "end")) return "";
  const rows = Object.keys(runs[0].outcome.costs).map((what) => [
    what,
    ...runs.map(({ outcome }) => outcome.costs[what]),
  ]);
  return table([["run", ...runs.map(({ name }) => name)], ...rows]);
}

function showLegend(name, entries) {
  const keys = entries.map(([text, look]) => element("span", figures.key(look), text));
  part(name).replaceChildren(...keys);
}

/** Fills a grid with [title, draw] panels, two in a row if there is room. */
function showPanels(name, panels, scales) {
  const grid = part(name);
  const fitsTwo = panels.length > 1 && grid.clientWidth >= 2 * LEAST_PANEL_WIDTH;
  const columns = fitsTwo ? 2 : 1;
  const width = Math.floor(grid.clientWidth / columns);
  grid.style.setProperty("--columns", columns);
  grid.replaceChildren(
    ...panels.map(([title, draw]) =>
      element("div", element("p", title), draw({ ...scales, width })),
    ),
  );
}

/** Returns a sentence on the streams that have been switched "on" or "off". */
function switched(before, step, state) {
  const stateOf = (target) => (target > 0 ? "on" : "off");
  const phrases = step.targets.flatMap((targets, user) => {
    const numbers = targets.flatMap((target, n) => {
      const [was, now] = [before.targets[user][n], target].map(stateOf);
      return was !== state && now === state ? [`${n + 1}`] : [];
    });
    const noun = numbers.length > 1 ? "streams" : "stream";
    return numbers.length
      ? [`${noun} ${list.format(numbers)} of user ${user + 1}`]
      : [];
  });
  return phrases.length ? ` Switched ${state}: ${phrases.join("; ")}.` : "";
}

function caption(steps, iteration) {
  const step = steps[iteration];
  const power = `Iteration ${iteration}: ${step.power_db.toFixed(2)} dB`;
  if (iteration === 0) return `${power}, the first solution.`;
  const how = step.restarted
    ? "by our restart, which is not in the paper"
    : `with the step size ${d3.format(".3~g")(step.step_size)}`;
  const events = ["off", "on"].map((state) =>
    switched(steps[iteration - 1], step, state),
  );
  return `${power}, ${how}.${events.join("")}`;
}

function showRuns(runs, scales) {
  const hasRival = runs.length > 1;
  const [{ targets }] = runs[0].steps;
  const named = hasRival ? runs.map((run, n) => [run.name, figures.runLook(n)]) : [];
  showLegend("run-legend", named);
  showPanels("power", [["", (size) => figures.powerFigure(runs, size)]], scales);
  const streams = targets[0].map((_, n) => [`stream ${n + 1}`, figures.streamLook(n)]);
  showLegend("stream-legend", streams);
  const panels = targets.flatMap((_, user) =>
    runs.map((run) => [
      `user ${user + 1}${hasRival ? `, ${run.name}` : ""}`,
      (size) => figures.targetsFigure(run, user, size),
    ]),
  );
  showPanels("targets", panels, scales);
}

function showStep(steps, scales) {
  const step = steps[scales.chosen];
  Object.assign(part("iteration"), { max: steps.length - 1, value: scales.chosen });
  part("caption").textContent = caption(steps, scales.chosen);
  part("iteration").ariaValueText = part("caption").textContent;
  const byUser = (draw) =>
    step.targets.map((_, k) => [`user ${k + 1}`, (size) => draw(step, k, size)]);
  showPanels("prices", byUser(figures.pricesFigure), scales);
  showPanels("beams", byUser(figures.beamsFigure), scales);
}

/** Shows the results at the chosen iteration, or at the last one if that is null. */
export function showResults(results, iteration) {
  const runs = results.runs.filter((run) => run.steps.length);
  const hasRival = results.runs.length > 1;
  part("harm").replaceChildren(harm(results.runs));
  part("summaries").replaceChildren(...results.runs.map((r) => summary(r, hasRival)));
  const allSteps = runs.flatMap((run) => run.steps);
  const scales = {
    angles: results.angles,
    directions: results.directions,
    strongestBeam: results.strongestBeam,
    largestTarget: d3.max(allSteps, (step) => d3.max(step.targets.flat())),
    last: d3.max(allSteps, (step) => step.iteration),
    chosen: iteration ?? runs[0].steps.length - 1,
  };
  showRuns(runs, scales);
  showStep(runs[0].steps, scales);
}
