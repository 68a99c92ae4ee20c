// Draws the report's charts, and ties them to its table of vessels.
(() => {
  /** @type {ChartData} */
  const data = JSON.parse(byId("data").textContent ?? "");
  const table = /** @type {HTMLTableElement} */ (byId("vessels"));

  const causeRows = /** @type {NodeListOf<HTMLTableRowElement>} */ (document.querySelectorAll("#causes tr"));
  const causes = new Map([...causeRows].map((row) => [Number(row.dataset.stay), row.cells[1].textContent]));

  /** @param {Stay} stay @returns {Record<string, string>} */
  const cellsOf = (stay) => Object.fromEntries([...table.tBodies[0].rows[stay.index].cells].map((cell, at) => [table.rows[0].cells[at].textContent, cell.textContent]));

  /** @param {Stay} stay */
  function describe(stay) {
    const lines = Object.entries(cellsOf(stay)).map(([title, text], at) => (at && text ? `${title}: ${text}` : text));
    return [...lines, causes.get(stay.index)].filter(Boolean).join("\n");
  }

  const timeline = new Timeline(data, { describe });
  timeline.drawAll();
  /** @param {MouseEvent} event */
  const goToRow = ({ target }) => {
    const row = /** @type {Element} */ (target).closest("tr");
    if (!row || getSelection()?.toString()) return;
    timeline.goTo(timeline.stays[Number(row.dataset.stay ?? row.sectionRowIndex)]);
    scrollTo({ top: 0 });
  };
  for (const list of [table.tBodies[0], byId("causes")]) list?.addEventListener("click", goToRow);
  const { search } = data;
  if (search) byId("search-details").addEventListener("toggle", () => showConvergence(byId("search"), search), { once: true });

  // Printing gives the sheet, unless "Print all" asks for the page itself.
  const sheet = new Sheet(timeline, cellsOf), from = inputById("sheet-from"), { axis } = timeline;
  let printsAll = false;
  from.type = data.clock ? "datetime-local" : "number";
  from.value = timeValue(axis, sheet.firstHour);
  byId("printing").onsubmit = (event) => (event.preventDefault(), print());
  byId("print-all").onclick = () => ((printsAll = true), print());
  addEventListener("beforeprint", () => {
    document.body.classList.toggle("as-sheet", !printsAll);
    const hour = data.clock ? axis.hourOfLocal(from.valueAsNumber / 3.6e6) : from.valueAsNumber;
    if (!printsAll) sheet.fill(Number.isNaN(hour) ? sheet.firstHour : hour);
  });
  addEventListener("afterprint", () => ((printsAll = false), byId("sheet").replaceChildren()));
})();
