// Opens the page, or says why it cannot. live_page.py writes this script into the page
// itself, so that it runs even if the server refuses every other file.
const ANSWER_MS = 20000;
const listing = JSON.parse(document.querySelector("#live-files").textContent);
const folder = new URL(listing.folder, location);

/** Returns sentences on why a browser cannot use this file, or "" if it can. */
async function faultOf(name) {
  const address = new URL(name, folder);
  const path = decodeURI(address.pathname);
  let response;
  try {
    response = await fetch(address, { signal: AbortSignal.timeout(ANSWER_MS) });
    response.body?.cancel();
  } catch {
    return `${path} did not arrive. Check your connection, and try again.`;
  }
  if (!response.ok) {
    const advice = "Reload the page. If that does not help, tell the site's owner.";
    return `The server answered ${response.status} for ${path}. ${advice}`;
  }
  // Some servers send a page of their own in place of a missing file.
  const type = response.headers.get("Content-Type") ?? "no type";
  const isRight = name.endsWith(".js") ? /script/.test(type) : !/html/.test(type);
  return isRight ? "" : `The server sends ${path} as ${type}. Tell the site's owner.`;
}

/** Returns sentences on why loading has failed. The browser's `detail` seldom tells. */
async function whyNotLoaded(detail) {
  const faults = await Promise.all(listing.files.map(faultOf));
  const otherwise = `Try again, or use a current Firefox or Chromium. (${detail})`;
  return faults.find(Boolean) ?? otherwise;
}

const notice = document.querySelector("#live .notice");
if (location.protocol === "file:") {
  notice.textContent =
    "This page was opened from disk, and there a browser cannot load Python. Run " +
    "“make live” in your clone, and open the address that it prints.";
} else {
  try {
    const [{ openPage }, response] = await Promise.all([
      import(new URL("page.js", folder)),
      fetch(new URL("opening.json", folder)),
    ]);
    if (!window.Plot || !window.d3) throw new Error("the drawing library is missing");
    openPage(await response.json(), whyNotLoaded);
  } catch (error) {
    const cause = await whyNotLoaded(error.message);
    notice.textContent = `A part of this page could not be loaded. ${cause}`;
  }
}
