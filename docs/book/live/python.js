// The page's end of the worker. It passes on only the messages of the newest run.

// Python can be interrupted only through a SharedArrayBuffer, which needs headers that
// GitHub Pages cannot set. So a run ends between two steps, or else with its worker.
// A new worker needs about as long as this to start, so we first wait for the old one.
const PATIENCE_MS = 4000;

// Where its WebAssembly cannot start, Pyodide only logs that, and waits for ever.
const LOADING_LIMIT_S = 180;

const CRASHED =
  "Python failed in this run. Try smaller sizes or lower rates, and press Run.";

const NO_WEBASSEMBLY =
  "This browser has no WebAssembly, which Python needs. Switch it on, use another " +
  "browser, or run notebook 5.";

export class Python {
  #worker = null;
  #seconds = 0; // since it began to load
  #clock = null;
  #isReady = false;
  #request = { id: 0 };
  #deadline = null;
  #downloads;
  #listener;
  #whyNotLoaded;

  /** Nothing is downloaded until the first run. */
  constructor(downloads, listener, whyNotLoaded) {
    this.#downloads = downloads;
    this.#listener = listener;
    this.#whyNotLoaded = whyNotLoaded;
  }

  /** Ends the run in progress, and begins one with these settings. */
  run(settings) {
    this.#request = { id: this.#request.id + 1, settings };
    if (typeof WebAssembly === "undefined") {
      this.#listener({ kind: "broken", text: NO_WEBASSEMBLY });
    } else if (this.#isReady) {
      this.#send();
    } else if (this.#worker) {
      this.#listener({ kind: "loading", seconds: this.#seconds });
    } else {
      this.#launch();
    }
  }

  /** Ends the run in progress. Python goes on loading, if it is doing that. */
  endRun() {
    this.#request = { id: this.#request.id + 1 };
    if (this.#isReady) this.#send();
  }

  /** Ends the run in progress, or else the loading of Python. */
  stop() {
    if (!this.#isReady) this.#terminate();
    this.endRun();
  }

  #launch() {
    const worker = new Worker(new URL("worker.js", import.meta.url), {
      type: "module",
    });
    worker.onmessage = ({ data }) => worker === this.#worker && this.#receive(data);
    worker.onerror = (event) => {
      const detail = event.message ?? "worker.js";
      if (worker === this.#worker) this.#receive({ kind: "broken", detail });
    };
    worker.postMessage({ downloads: this.#downloads });
    this.#worker = worker;
    const began = Date.now();
    const tick = () => {
      this.#seconds = Math.round((Date.now() - began) / 1000);
      if (this.#seconds < LOADING_LIMIT_S) {
        this.#receive({ kind: "loading", seconds: this.#seconds });
      } else {
        this.#receive({ kind: "broken", detail: `no start in ${LOADING_LIMIT_S} s` });
      }
    };
    this.#clock = setInterval(tick, 1000);
    tick();
  }

  #terminate() {
    this.#worker?.terminate();
    this.#worker = null;
    this.#isReady = false;
    clearInterval(this.#clock);
    this.#clearDeadline();
  }

  #send() {
    this.#worker.postMessage(this.#request);
    this.#setDeadline();
  }

  #setDeadline() {
    this.#deadline ??= setTimeout(() => {
      this.#terminate();
      this.#launch();
    }, PATIENCE_MS);
  }

  #clearDeadline() {
    clearTimeout(this.#deadline);
    this.#deadline = null;
  }

  async #fail(detail) {
    const [request, wasReady] = [this.#request, this.#isReady];
    this.#terminate();
    if (!request.settings) return;
    const text = wasReady
      ? `${CRASHED} (${detail})`
      : `Python could not be loaded. ${await this.#whyNotLoaded(detail)}`;
    if (request === this.#request) this.#listener({ kind: "broken", text });
  }

  #receive(message) {
    const isNewest = message.id === this.#request.id;
    const isAwaited = Boolean(this.#request.settings);
    if (message.kind === "loading") {
      if (isAwaited) this.#listener(message);
    } else if (message.kind === "ready") {
      this.#isReady = true;
      clearInterval(this.#clock);
      this.#send();
    } else if (message.kind === "heard") {
      this.#clearDeadline();
      if (!isNewest) this.#setDeadline();
    } else if (message.kind === "broken") {
      this.#fail(message.detail);
    } else if (isAwaited && isNewest) {
      this.#listener(message);
    }
  }
}
