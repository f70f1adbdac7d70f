// pymdownx.arithmatex leaves each formula in an element of its class, between \( and \) or, for a
// display, between \[ and \]. KaTeX sets only those, so no other text is taken for maths.
document$.subscribe(() => {
  for (const element of document.querySelectorAll(".arithmatex:not(:has(.katex))")) {
    const source = element.textContent.trim();
    katex.render(source.slice(2, -2), element, {
      displayMode: source.startsWith("\\["),
      throwOnError: false,
    });
  }
});
