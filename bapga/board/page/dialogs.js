/**
 * Wires the dialogs that add calls, closures and outages, set now, simulate delays and download files.
 * @param {Board} board
 */
function wireDialogs(board) {
  /** @param {string} id */
  const dialogById = (id) => /** @type {HTMLDialogElement} */ (byId(id));
  /** @type {(id: string, text: string) => string} */
  const refuse = (id, text) => (partOf(byId(id), ".refusal").textContent = text);
  /** @type {(id: string, handle: (values: Fields) => void) => void} */
  const onSubmit = (id, handle) => {
    partOf(byId(id), "form").onsubmit = (event) => {
      event.preventDefault();
      handle(valuesOf(byId(id)));
    };
  };
  /** @returns {Record<string, string>} */
  const shownProposal = () => (board.view.proposal?.best ? { proposal: board.view.proposal.best.key } : {});

  /** @type {(id: string, entries: [text: string, edit: Fields][]) => void} */
  const listRemovable = (id, entries) => {
    /** @param {Fields} edit */
    const remove = async (edit) => {
      refuse(id, await board.connection.send("edit", () => edit));
      preparations[id]();
    };
    // The second click of a double click would land on the next entry's button.
    partOf(byId(id), ".removable").replaceChildren(...entries.map(([text, edit]) => element("li", text, buttonFor((event) => event.detail > 1 || remove(edit), "Remove"))));
  };
  /** @type {(from: number, to: number) => string} */
  const period = (from, to) => `${board.timeline.axis.text(from)} to ${to > board.timeline.axis.whole.to + 24 * 366 ? "further notice" : board.timeline.axis.text(to)}`;

  // A time field starts at a time in view, since an empty date takes long to type.
  /** @type {(id: string, name: string, hoursLater?: number) => void} */
  const suggestTime = (id, name, hoursLater = 0) => {
    const { axis, data, found } = board.timeline, hour = found?.start ?? Math.max(data.now ?? -Infinity, (axis.from + axis.to) / 2);
    fieldOf(byId(id), name).value ||= timeValue(axis, Math.round(hour) + hoursLater);
  };

  function showMetres() {
    const isContinuous = board.isContinuous(fieldOf(byId("closures"), "berth").value);
    for (const name of ["low", "high"]) showField(byId("closures"), name, isContinuous);
  }

  async function simulate() {
    const frame = /** @type {HTMLIFrameElement} */ (byId("simulation")), button = /** @type {HTMLButtonElement} */ (partOf(byId("delays"), ".main"));
    refuse("delays", "");
    button.disabled = true;
    button.textContent = "Simulating…";
    byId("stop-simulating").hidden = false;
    try {
      frame.srcdoc = (await board.connection.request("POST", "/api/simulate", shownProposal(), valuesOf(byId("delays")))).page;
      frame.hidden = false;
    } catch (error) {
      frame.hidden = Boolean(refuse("delays", /** @type {Error} */ (error).message));
    }
    button.disabled = false;
    button.textContent = "Simulate";
    byId("stop-simulating").hidden = true;
  }

  /** @type {Record<string, () => void>} */
  const preparations = {
    "add-call": () => suggestTime("add-call", "arrival"),
    closures() {
      const { berths, chart, closure_keys: keys } = board.plan;
      listRemovable("closures", chart.berths.flatMap((berth, row) => berth.closed.map(([from, to, ...metres], index) => {
        const stretch = metres.length ? `, ${metres.map(figure).join("–")} m` : "";
        return /** @type {[string, Fields]} */ ([`${berth.name}${stretch}: ${period(from, to)}`, { kind: "remove_closure", berth: berths[row], key: keys[row][index] }]);
      })));
      showMetres();
      suggestTime("closures", "begin");
      suggestTime("closures", "end", 8);
    },
    outages() {
      listRemovable("outages", board.plan.chart.outages.map(([crane, from, to], index) => [`Crane ${crane}: ${period(from, to)}`, { kind: "remove_outage", key: board.plan.outage_keys[index] }]));
      suggestTime("outages", "begin");
      suggestTime("outages", "end", 8);
    },
    "set-now"() {
      byId("from-clock").hidden = !board.plan.chart.clock;
      fieldOf(byId("set-now"), "time").value = timeValue(board.timeline.axis, board.plan.chart.now);
      suggestTime("set-now", "time");
    },
    delays() {
      byId("simulation").hidden = true;
      fieldOf(byId("delays"), "replans").checked = false;
      simulate();
    },
    downloads() {
      const query = new URLSearchParams({ token: board.connection.token, ...shownProposal() }), problems = board.plan.finding_count;
      for (const link of byId("downloads").querySelectorAll("a")) link.href = `/download/${link.dataset.file}?${query}`;
      const now = timeValue(board.timeline.axis, board.plan.chart.now);
      const notes = [problems && `This plan still has ${counted(problems, "problem")}.`, board.view.proposal?.best && "These are of the proposal.", now && `To keep the past in bapga solve, add --now ${now}.`];
      byId("download-note").textContent = notes.filter(Boolean).join(" ");
    },
  };

  for (const button of document.querySelectorAll("button")) {
    const id = button.dataset.opens;
    if (button.matches(".close")) button.onclick = () => button.closest("dialog")?.close();
    if (!id) continue;
    button.onclick = () => {
      byId(id).querySelector(".refusal")?.replaceChildren();
      preparations[id]();
      dialogById(id).showModal();
    };
  }
  for (const [id, kind] of [["add-call", "add_call"], ["closures", "add_closure"], ["outages", "add_outage"], ["set-now", "now"]]) {
    onSubmit(id, async (values) => {
      if (refuse(id, await board.connection.send("edit", () => ({ kind, ...withWorkTimes(values, 1 / (board.movesPerCraneHour() ?? 1)) })))) return;
      dialogById(id).close();
      /** @type {HTMLFormElement} */ (partOf(byId(id), "form")).reset();
      if (kind === "add_call") board.choose(`${values.id}`.trim(), true);
    });
  }
  onSubmit("delays", simulate);
  byId("from-clock").onclick = async () => {
    if (!refuse("set-now", await board.connection.send("edit", () => ({ kind: "now", from_clock: true })))) dialogById("set-now").close();
  };
  fieldOf(byId("closures"), "berth").onchange = showMetres;
  byId("stop-simulating").onclick = dialogById("delays").onclose = () => board.connection.request("POST", "/api/simulate/stop").catch(() => null);
}

/**
 * Shows what a file would change, and loads it if the planner agrees and the board is still the same.
 * @param {Board} board @param {File} file
 */
async function previewList(board, file) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("list")), query = { name: file.name };
  /** @type {{ revision: number, news: string[], details: string[] }} */
  let preview;
  try {
    preview = await board.connection.request("POST", "/api/load", { ...query, revision: board.view.revision, is_preview: "true" }, file);
  } catch (error) {
    return showMessage(/** @type {Error} */ (error).message);
  }
  showMessage("");
  byId("list-name").textContent = file.name;
  byId("list-lines").replaceChildren(...preview.news.map((line) => element("li", line)));
  byId("list-details").replaceChildren(...preview.details.map((line) => element("li", line)));
  byId("list-more").hidden = !preview.details.length;
  partOf(dialog, ".refusal").textContent = "";
  partOf(dialog, "form").onsubmit = async (event) => {
    event.preventDefault();
    const refusal = await board.connection.send("load", () => file, { ...query, revision: `${preview.revision}` });
    if (!refusal) return dialog.close();
    await previewList(board, file);
    partOf(dialog, ".refusal").textContent = refusal;
  };
  if (!dialog.open) dialog.showModal();
}
