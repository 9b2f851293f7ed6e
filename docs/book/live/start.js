// Opens the page, or says why it cannot. This is no module, because a browser loads no
// module from disk.
(async () => {
  const notice = document.querySelector("#live .notice");
  if (location.protocol === "file:") {
    notice.textContent =
      "This page was opened from disk, and there a browser cannot load Python. Run " +
      "“make live” in your clone, and open the address that it prints.";
    return;
  }
  const storedRun = new URL("opening.json", document.currentScript.src);
  try {
    const [{ openPage }, response] = await Promise.all([
      import("./page.js"),
      fetch(storedRun, { cache: "no-cache" }),
    ]);
    if (!window.Plot || !window.d3) throw new Error("the drawing library is missing");
    openPage(await response.json());
  } catch (error) {
    notice.textContent =
      "A part of this page could not be loaded. Check your connection and reload the " +
      `page, or try a current browser. (${error.message})`;
  }
})();
