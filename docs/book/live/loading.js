// Downloads and starts Python, inside the worker.

/** An error whose cause is "download" or "start". python.js has a sentence for each. */
function failure(cause, error) {
  return new Error(error?.message ?? String(error), { cause });
}

async function download({ path, size, checksum }, count) {
  const response = await fetch(new URL(`${path}?v=${checksum}`, import.meta.url));
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  const counter = new TransformStream({
    transform(chunk, output) {
      count(chunk.length);
      output.enqueue(chunk);
    },
  });
  const bytes = await new Response(response.body.pipeThrough(counter)).arrayBuffer();
  if (bytes.byteLength !== size) throw new Error(`${path} has the wrong size`);
  return bytes;
}

/** Returns the bytes of each file by its name, and reports the share that has come. */
async function downloadAll(files, report) {
  const total = files.reduce((sum, file) => sum + file.size, 0);
  let loaded = 0;
  const count = (length) => {
    loaded += length;
    report(loaded / total);
  };
  const contents = await Promise.all(files.map((file) => download(file, count)));
  return new Map(files.map((file, n) => [fileName(file.path), contents[n]]));
}

function fileName(address) {
  return String(address).split("/").at(-1);
}

async function start(loadPyodide, contents) {
  // Pyodide would fetch its files again, with no sign of progress.
  const headers = { "Content-Type": "application/wasm" };
  self.fetch = async (url) => new Response(contents.get(fileName(url)), { headers });

  // If the browser refuses its WebAssembly, Pyodide only logs that, and waits for ever.
  const instantiate = WebAssembly.instantiateStreaming;
  const refusal = new Promise((_, reject) => {
    WebAssembly.instantiateStreaming = (...values) => {
      const instance = instantiate(...values);
      instance.catch(reject);
      return instance;
    };
  });

  const indexURL = new URL("parts/", import.meta.url).href;
  const pyodide = await Promise.race([loadPyodide({ indexURL }), refusal]);
  for (const [name, bytes] of contents) {
    if (name.endsWith(".whl") || name === "ours.zip")
      pyodide.unpackArchive(bytes, "zip");
  }
  return pyodide.pyimport("runs");
}

/** Returns the Python module runs.py. `report` gets the share of the download, 0 to 1. */
export async function loadPython(files, report) {
  const [contents, { loadPyodide }] = await Promise.all([
    downloadAll(files, report),
    import("./parts/pyodide.mjs"),
    import("./parts/pyodide.asm.mjs"),
  ]).catch((error) => {
    throw failure("download", error);
  });
  return start(loadPyodide, contents).catch((error) => {
    throw failure("start", error);
  });
}
