// The pictures, drawn with Observable Plot. Each function returns one SVG element.
// The colours are variables of live.css, so a change of theme needs no new drawing.

const SYMBOLS = "circle square triangle diamond star cross wye hexagon".split(" ");
const DASHES = [null, "6 3", "7 2 2 2", "2 2"];
const MOST_MARKED_STEPS = 40; // more markers would hide the line
const BEAM_RANGE_DB = 50;

/** Returns a stream's colour, with a dash and a symbol that work without colour. */
export function streamLook(stream) {
  const colour = `var(--stream-${stream + 1})`;
  return { colour, dash: DASHES[stream % 4], symbol: SYMBOLS[stream] };
}

/** Returns the look of the corrected run (0), or of the run as printed (1). */
export function runLook(index) {
  const colour = index ? "var(--printed)" : "currentColor";
  return { colour, dash: DASHES[index], symbol: SYMBOLS[index] };
}

function line(points, { colour, dash }) {
  return Plot.line(points, { stroke: colour, strokeDasharray: dash, clip: "frame" });
}

function markedLine(points, look) {
  const marked = points.length > MOST_MARKED_STEPS ? points.slice(-1) : points;
  const dots = Plot.dot(marked, { fill: look.colour, symbol: look.symbol, r: 2.8 });
  return [line(points, look), dots];
}

/** Returns a short piece of line for a legend. */
export function key(look) {
  const marks = [
    Plot.ruleY([0], {
      stroke: look.colour,
      strokeDasharray: look.dash,
      strokeWidth: 1.5,
    }),
    Plot.dot([[0, 0]], { fill: look.colour, symbol: look.symbol, r: 3 }),
  ];
  return Plot.plot({ width: 30, height: 12, margin: 0, axis: null, marks });
}

function panel(name, options) {
  const margins = { marginLeft: 42, marginRight: 14, marginTop: 10, marginBottom: 34 };
  const svg = Plot.plot({ ...margins, style: { fontSize: "11px" }, ...options });
  svg.setAttribute("role", "img");
  svg.setAttribute("aria-label", name);
  return svg;
}

function bottomAxis(label) {
  return { label, labelAnchor: "center", labelArrow: false };
}

function iterationAxis(last) {
  const end = Math.max(last, 1);
  const ticks = d3.ticks(0, end, 5).filter(Number.isInteger);
  return {
    ...bottomAxis("iteration"),
    domain: [0, end],
    ticks,
    tickFormat: "d",
    inset: 8,
  };
}

function chosenIteration(iteration) {
  const look = {
    stroke: "var(--pst-color-primary)",
    strokeWidth: 7,
    strokeOpacity: 0.25,
  };
  return Plot.ruleX([iteration], look);
}

/** Returns a dashed line with its name at each of a run's restarts. */
function restarts({ steps }) {
  const iterations = steps.filter((step) => step.restarted).map((s) => s.iteration);
  const place = { x: (n) => n, frameAnchor: "top", textAnchor: "end", dx: -4 };
  return [
    Plot.ruleX(iterations, { strokeDasharray: "4 3" }),
    Plot.text(iterations.slice(0, 1), { ...place, text: () => "restart" }),
  ];
}

/** The paper's second figure: the total power of each run over the iterations. */
export function powerFigure(runs, { width, last, chosen }) {
  const curves = runs.map((run) => run.steps.map((s) => [s.iteration, s.power_db]));
  const [least, most] = d3.extent(curves.flat(), ([, power]) => power);
  const room = Math.max(0.08 * (most - least), 0.05);
  // A thin line marks where each of two runs ends, since one may be only a point.
  const ends = runs.map(({ steps, outcome }, n) => {
    const look = { stroke: runLook(n).colour, strokeWidth: 0.6 };
    return runs.length > 1 && outcome
      ? Plot.ruleY([steps.at(-1).power_db], look)
      : null;
  });
  return panel("The total power in dB over the iterations", {
    width,
    height: 190,
    x: iterationAxis(last),
    y: { domain: [least - room, most + room], grid: true, ticks: 5 },
    marks: [
      chosenIteration(chosen),
      ends,
      restarts(runs[0]),
      curves.map((c, n) => markedLine(c, runLook(n))),
    ],
  });
}

/** A panel of the paper's first figure: one user's stream targets over the iterations. */
export function targetsFigure(run, user, { width, last, chosen, largestTarget }) {
  const curves = run.steps[0].targets[user].map((_, stream) =>
    run.steps.map((step) => [step.iteration, step.targets[user][stream]]),
  );
  return panel(`The stream targets of user ${user + 1}, ${run.name}`, {
    width,
    height: 150,
    x: iterationAxis(last),
    y: { domain: [0, largestTarget], grid: true, ticks: 4, inset: 5 },
    marks: [
      chosenIteration(chosen),
      restarts(run),
      curves.map((c, n) => markedLine(c, streamLook(n))),
    ],
  });
}

/** One user's prices in one step, as bars. A stream that is off has an empty bar. */
export function pricesFigure(step, user, { width }) {
  const targets = step.targets.flat();
  const pricesOn = step.prices.flat().filter((_, stream) => targets[stream] > 0);
  // A stream that is off may cost far more, and would make all other bars tiny.
  const longest = Math.min(d3.max(step.prices.flat()), 3 * d3.max(pricesOn));
  const bars = step.prices[user].map((price, stream) => {
    const isInfinite = price === Infinity;
    const isOn = step.targets[user][stream] > 0;
    const { colour } = streamLook(stream);
    return {
      name: `stream ${stream + 1}`,
      length: Math.max(Math.min(price, longest), 0),
      text: (isInfinite ? "∞" : d3.format(".3g")(price)) + (isOn ? "" : ", off"),
      stroke: colour,
      fill: isOn ? colour : "transparent",
    };
  });
  const place = { x: "length", y: "name" };
  return panel(`User ${user + 1}'s prices: ${bars.map((bar) => bar.text).join("; ")}`, {
    width,
    height: 20 * bars.length + 6,
    marginLeft: 58,
    marginRight: 88,
    marginTop: 3,
    marginBottom: 3,
    x: { domain: [0, longest], axis: null },
    y: { label: null, tickSize: 0, padding: 0.25 },
    color: { type: "identity" },
    marks: [
      Plot.barX(bars, { ...place, fill: "fill", stroke: "stroke" }),
      Plot.text(bars, { ...place, text: "text", textAnchor: "start", dx: 5 }),
    ],
  });
}

/** The power that one user's streams radiate over the angle, in one step. */
export function beamsFigure(step, user, { width, angles, directions, strongestBeam }) {
  const top = strongestBeam + 3;
  const others = directions.filter((_, k) => k !== user);
  return panel(`The beams for user ${user + 1}`, {
    width,
    height: 150,
    x: {
      ...bottomAxis("direction (degrees)"),
      domain: [-90, 90],
      ticks: d3.range(-90, 91, 30),
    },
    y: { domain: [top - BEAM_RANGE_DB, top], grid: true, ticks: 4 },
    marks: [
      Plot.ruleX(directions.slice(user, user + 1), {
        strokeWidth: 7,
        strokeOpacity: 0.25,
      }),
      Plot.ruleX(others, { strokeDasharray: "1 3" }),
      step.beams[user].map((beam, n) => line(d3.zip(angles, beam), streamLook(n))),
    ],
  });
}
