// Downloads and starts Python, inside the worker.

async function download(path) {
  const response = await fetch(new URL(path, import.meta.url), { cache: "no-cache" });
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return response.arrayBuffer();
}

/** Returns the Python module runs.py, once the archives at these paths are unpacked. */
export async function loadPython(paths) {
  const { loadPyodide } = await import("./parts/pyodide.mjs");
  const [pyodide, ...archives] = await Promise.all([
    loadPyodide({ indexURL: new URL("parts/", import.meta.url).href }),
    ...paths.map(download),
  ]);
  for (const archive of archives) pyodide.unpackArchive(archive, "zip");
  return pyodide.pyimport("runs");
}
