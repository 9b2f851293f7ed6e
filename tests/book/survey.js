// What test_every_page.py asks of one page, with all its folded parts open.
() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const name = (element) =>
    `${element.localName}.${element.className}: ${element.textContent.trim().slice(0, 60)}`;
  const article = document.querySelector("article, main");
  const math = window.MathJax ? [...MathJax.startup.document.math] : [];
  // MathJax does not call an unknown command an error. It only prints it in red.
  const failed = (item) =>
    /<merror|mathcolor="red"/.test(MathJax.startup.toMML(item.root));
  const textWithout = (selector) => {
    const copy = (document.querySelector("article") ?? article).cloneNode(true);
    for (const element of copy.querySelectorAll(selector)) element.remove();
    return copy.textContent;
  };
  const notProse = "pre, code, script, mjx-container";

  const isTooWide = (element) => element.scrollWidth > element.clientWidth + 2;
  const clipped = [];
  const scrolling = [];
  // `edges` are those of the nearest box that hides or scrolls what sticks out of it.
  const measure = (element, edges) => {
    const box = element.getBoundingClientRect();
    const style = getComputedStyle(element);
    if (element.matches("mjx-assistive-mml, .headerlink, .copybtn")) return; // hidden
    if (box.width && (box.left < edges.left - 2 || box.right > edges.right + 2)) {
      return clipped.push(name(element));
    }
    if (style.overflowX !== "visible") {
      const tooWide = isTooWide(element);
      const tooHigh = element.scrollHeight > element.clientHeight + 4;
      const showsIt = style.overflowX === "auto" && style.backgroundImage !== "none";
      if ((tooWide && !showsIt) || tooHigh) return clipped.push(name(element));
      if (tooWide && !element.matches("pre")) scrolling.push(name(element));
      edges = { left: box.left, right: box.left + element.scrollWidth };
    }
    if (element.matches("mjx-math")) return; // it builds large brackets from cut pieces
    for (const child of element.children) measure(child, edges);
  };
  const column = document.querySelector("article, .bd-search-container");
  measure(column, column.getBoundingClientRect());

  return {
    formulas: math.length,
    failed: math.filter(failed).map((item) => item.math),
    untypeset: textWithout(notProse).match(/.{0,30}(\$|\\[a-z([]).{0,30}/g) ?? [],
    unlinked:
      textWithout(`${notProse}, a, h1, h2, h3, .equation-source`).match(
        /\s\(\d\d?\)/g,
      ) ?? [],
    links: all("a[href]").map((link) => link.href),
    anchors: all("[id]").map((element) => element.id),
    broken: all("img")
      .filter((image) => !image.naturalWidth)
      .map((image) => image.src),
    not_opening: all("article img")
      .filter((image) => image.closest("a")?.href !== image.src)
      .map((image) => image.src),
    alts: all("article img").map((image) => image.alt),
    clipped,
    scrolling,
    wide_formulas: all("div.math").filter(isTooWide).map(name),
    wide_outputs: all(".cell_output pre").filter(isTooWide).map(name),
    tiny_links: all("article :is(p, td) a")
      .filter((link) => link.textContent.length === 1)
      .map((link) => link.href),
    width: document.documentElement.scrollWidth,
  };
};
