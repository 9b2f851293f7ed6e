// On a phone the menus cover the text. The theme leaves them open after a link to a
// place on the same page, so the reader would not see that place.
for (const menu of document.querySelectorAll("dialog[id$='sidebar-modal']")) {
  menu.addEventListener("click", (event) => {
    if (event.target.closest("a")) menu.close();
  });
}

// Typesetting the formulas moves all that is below them, so go to a link's target again
// afterwards. After "back" or a reload, the browser restores the reader's own place.
addEventListener("load", async () => {
  await window.MathJax?.startup.promise;
  const isNewVisit = performance.getEntriesByType("navigation")[0]?.type === "navigate";
  if (isNewVisit) document.querySelector(":target")?.scrollIntoView();
});

// Sphinx marks the words of a search a moment after the page opens. Unfold their places.
new MutationObserver((changes) => {
  for (const node of changes.flatMap((change) => [...change.addedNodes])) {
    const isHit = node.matches?.("details > :not(summary) .highlighted");
    if (isHit) node.closest("details").open = true;
  }
}).observe(document.body, { childList: true, subtree: true });
