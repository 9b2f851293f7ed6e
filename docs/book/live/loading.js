// Downloads and starts Python, inside the worker.

async function download(name) {
  const response = await fetch(new URL(name, import.meta.url));
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  const bytes = await response.arrayBuffer();
  if (name.endsWith(".wasm") && !WebAssembly.validate(bytes)) {
    throw new Error(`this browser cannot run ${name}`);
  }
  return [name, bytes];
}

/** Returns the Python module runs.py, from Pyodide's `runtime` and our `archives`. */
export async function loadPython({ runtime, archives }) {
  const [{ loadPyodide }, { default: createPyodideModule }, ...downloads] =
    await Promise.all([
      import("./pyodide.js"),
      import("./pyodide.asm.js"),
      ...[...runtime, ...archives].map(download),
    ]);
  const files = new Map(downloads);
  // Pyodide waits for ever if a download fails, or if the server does not know the type
  // of WebAssembly. So it gets its files from us, and not from the server.
  const headers = { "Content-Type": "application/wasm" };
  self.fetch = async (address) =>
    new Response(files.get(String(address).split("/").at(-1)), { headers });
  const indexURL = new URL(".", import.meta.url).href;
  const pyodide = await loadPyodide({ indexURL, createPyodideModule });
  for (const name of archives) pyodide.unpackArchive(files.get(name), "zip");
  files.clear();
  return pyodide.pyimport("runs");
}
