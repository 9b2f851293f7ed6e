// Changes to Sphinx's search, whose names exist only on the search page.
if (typeof Search !== "undefined") {
  // Sphinx gives a page with one of the words in any heading as much as a heading that
  // holds the whole query. Here that heading wins, and then the page of questions.
  Scorer.score = ([page, , , , score, , kind]) =>
    score + (kind === "title" ? 30 : 0) + (page === "docs/questions" ? 0.5 : 0);

  // Sphinx drops numbers, but "(13)" and "eq. 13" mean an equation, which the index has.
  // And our spelling is British, except in names such as minimize_power.
  const parse = Search._parseQuery;
  Search._parseQuery = (query) => {
    const number = query.match(/^\s*(?:eq[a-z]*\.?\s*)?\(?(\d\d?)\)?\s*$/i)?.[1];
    if (number) return [`equation (${number})`, ...parse("").slice(1)];
    return parse(
      query.replace(/(?<=[a-z]{3})(?<!s|minim|maxim)iz(?=e|ing|ation)/gi, "is"),
    );
  };

  // An excerpt shows only the article's text, without the theme's menus and raw TeX.
  const textOfMain = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const article = page.querySelector("article");
    for (const part of article.querySelectorAll(".no-search, summary")) part.remove();
    for (const formula of article.querySelectorAll(".math")) formula.textContent = "…";
    if (anchor?.startsWith("#equation-")) {
      return article.querySelector(anchor).previousElementSibling?.textContent ?? "";
    }
    return textOfMain(`<main role="main">${article.innerHTML}</main>`, anchor);
  };

  // It shows the place of a word's stem. But the stem "dummi" is not a part of "dummy".
  const excerpt = Search.makeSearchSummary;
  Search.makeSearchSummary = (html, stems, anchor) =>
    excerpt(
      html,
      [...stems].map((stem) => stem.replace(/i$/, "")),
      anchor,
    );
}
