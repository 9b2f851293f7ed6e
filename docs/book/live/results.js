// What the runs have yielded so far, and its CSV. Nothing here touches the page.

/** Returns the empty results for the message "begin" of runs.py. */
export function newResults({ runs, code, angles, directions }) {
  const emptyRuns = runs.map((name) => ({ name, steps: [], outcome: null }));
  return { runs: emptyRuns, code, angles, directions, strongestBeam: -Infinity };
}

/** Adds a "step", or the "end" or "failure" of a run. */
export function addMessage(results, message) {
  const run = results.runs.find(({ name }) => name === message.run);
  if (message.kind !== "step") {
    run.outcome = message;
    return;
  }
  // JSON has no infinity, so that price comes as null.
  const prices = message.prices.map((own) => own.map((price) => price ?? Infinity));
  run.steps.push({ ...message, prices });
  if (run === results.runs[0]) {
    results.strongestBeam = d3.max([results.strongestBeam, ...message.beams.flat(2)]);
  }
}

function streamColumns(byUser, suffix) {
  const columns = byUser.flatMap((values, user) =>
    values.map((value, n) => [`user${user + 1}_stream${n + 1}_${suffix}`, value]),
  );
  return Object.fromEntries(columns);
}

/** Returns a row for each step. The columns of `make figures` have their names here. */
export function csvText(results) {
  const rows = results.runs.flatMap((run) =>
    run.steps.map((step) => ({
      run: run.name.replace("μ", "mu").replaceAll(",", ""), // ASCII, for spreadsheets
      iteration: step.iteration,
      power: step.power,
      power_db: step.power_db,
      step_size: step.step_size,
      rounds: step.rounds,
      ...streamColumns(step.targets, "bit"),
      ...streamColumns(step.prices, "price"),
    })),
  );
  return `${d3.csvFormat(rows)}\n`;
}
