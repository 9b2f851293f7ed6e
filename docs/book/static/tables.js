// Prepare the tables and the printed outputs for a narrow screen; book.css does the rest.
for (const table of document.querySelectorAll("article table.table")) {
  const headings = [...table.querySelectorAll("thead th")];
  const cells = [...table.querySelectorAll("td")];

  // A table of sentences becomes one block for each row, so each cell needs its heading.
  const hasNumbers = table.querySelector(".text-right");
  const hasSentences = cells.some((cell) => cell.textContent.split(" ").length > 12);
  if (headings.length > 2 && hasSentences && !hasNumbers) {
    table.classList.add("sentences");
    for (const cell of cells)
      cell.dataset.heading = headings[cell.cellIndex].textContent;
  }

  // Pseudocode is indented by wide spaces, which would move only a step's first line.
  for (const step of table.querySelectorAll("td > p")) {
    const depth = step.firstChild?.data?.match(/^\u2003+/)?.[0].length;
    if (depth) {
      step.firstChild.deleteData(0, depth);
      step.style.paddingLeft = `${depth}em`;
    }
  }
}

// Printed sentences may wrap. A printed table has wide gaps in two lines, and may not.
for (const output of document.querySelectorAll("article .cell_output pre")) {
  if (!/\S {2,}\S.*\n.*\S {2,}\S/.test(output.textContent)) {
    output.style.whiteSpace = "pre-wrap";
  }
}
