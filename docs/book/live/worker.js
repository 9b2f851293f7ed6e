// The web worker, which passes on what runs.py yields. python.js is the other end.
import { loadPython } from "./loading.js";

let runs;
let newestId;

/** Lets the worker read its messages, which it cannot do while Python computes. */
function pause() {
  const { port1, port2 } = new MessageChannel(); // a timer would wait at least 4 ms
  port2.postMessage(null);
  return new Promise((resume) => {
    port1.onmessage = resume;
  }).then(() => port1.close());
}

async function load(downloads) {
  runs = await loadPython(downloads);
  postMessage({ kind: "ready" });
}

/** Ends the run in progress, and begins a new one if there are settings. */
async function run({ id, settings }) {
  newestId = id;
  postMessage({ kind: "heard", id });
  await pause();
  if (!settings || id !== newestId) return;
  const messages = runs.json_messages(JSON.stringify(settings));
  for (const text of messages) {
    postMessage({ id, ...JSON.parse(text) });
    await pause();
    if (id !== newestId) break;
  }
  messages.destroy();
  postMessage({ kind: "done", id });
}

self.onmessage = async ({ data }) => {
  try {
    await (data.downloads ? load(data.downloads) : run(data));
  } catch (error) {
    const lastLine = String(error.message).trim().split("\n").at(-1);
    postMessage({ kind: "broken", detail: lastLine });
  }
};
