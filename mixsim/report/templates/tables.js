// Long tables sort by a click on a header, and filter by words that a row must all hold.
for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0], rows = [...body.rows], headers = [...table.tHead.rows[0].cells];
  if (rows.length <= 15) continue;
  const cells = rows.map(row => [...row.cells].map(cell => cell.textContent.toLowerCase()));
  const names = headers.map(header => header.textContent.toLowerCase());
  const number = text => parseFloat(text.replaceAll(",", ""));
  const compare = (a, b) =>
    (!isNaN(number(a)) && !isNaN(number(b)) && number(a) - number(b)) || a.localeCompare(b, "en", {numeric: true});

  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    header.append(button);
    header.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headers.forEach(other => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const order = [...rows.keys()].sort((i, j) => {
        const a = cells[i][column], b = cells[j][column];
        return !a - !b || sign * compare(a, b);
      });
      body.append(...order.map(i => rows[i]));
    });
  });

  const holds = (row, word) => {
    const [name, level] = word.split("="), column = names.indexOf(name);
    if (level === undefined || column < 0) return row.some(cell => cell.includes(word));
    return row[column].replaceAll(",", "") === level;
  };
  const box = document.createElement("div"), input = document.createElement("input");
  const count = document.createElement("output");
  box.className = "filter";
  input.type = "search";
  input.placeholder = "Filter: words, or column=value";
  input.size = 30;
  input.setAttribute("aria-label", "Filter the rows");
  const filter = () => {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    rows.forEach((row, i) => { row.hidden = !words.every(word => holds(cells[i], word)); });
    count.value = `${rows.filter(row => !row.hidden).length} of ${rows.length} rows`;
  };
  input.addEventListener("input", filter);
  filter();
  box.append(input, count);
  table.parentElement.before(box);
}

// No column may be cut off. A table that is too wide first gets tighter, and then shows each row as a card.
function fitTables() {
  for (const box of document.querySelectorAll(".table")) {
    box.classList.remove("tight", "tighter", "stacked");
    const overflows = () => box.scrollWidth > box.clientWidth + 1;
    if (overflows()) box.classList.add("tight");
    if (overflows()) box.classList.add("tighter");
    if (!overflows()) continue;
    box.classList.remove("tighter");
    const [head, ...rows] = box.querySelector("table").rows;
    for (const row of rows) {
      for (const cell of row.cells) cell.dataset.column = head.cells[cell.cellIndex].textContent;
    }
    box.classList.add("stacked");
  }
}
fitTables();
addEventListener("resize", fitTables);
addEventListener("toggle", fitTables, true);
