const LARGEST_UPLOAD = 64 * 2 ** 20;
// The height of the controls, the heading, the time axis and the legend.
const AROUND_BERTHS = 120;
const PROPOSAL_IS_OPEN = "Accept or discard the proposal first.";

// The page's state: the server's last view, and the vessel that is chosen.
class Board {
  /** @type {string | null} */
  #chosen = null;
  /** @type {Map<string, Stay>} */
  #stays = new Map();
  /** @type {Map<string, Stay>} The stays of the board's own plan, while a proposal is shown. */
  formerStays = new Map();
  // A vessel keeps its colour wherever it is moved.
  /** @type {Map<string, number>} */
  #colours = new Map();
  #costBefore;
  #asked = "";

  /** @param {Connection} connection @param {View} view */
  constructor(connection, view) {
    this.connection = connection;
    this.view = view;
    this.#costBefore = view.plan.cost;
    this.dragging = new Dragging(this);
    this.form = new VesselForm(this);
    /** @type {Timeline} */
    this.timeline = new Timeline(this.plan.chart, {
      margin: 8,
      berthRoom: () => byId("charts").clientHeight - AROUND_BERTHS - (this.plan.chart.cranes ? USE_HEIGHT + 26 : 0),
      describe: (stay) => this.#describe(stay),
      colourIndex: (stay) => this.#colours.get(this.callOf(stay).id) ?? 0,
      takesPress: (event) => this.dragging.press(event),
      found: (stay) => this.choose(this.callOf(stay).id, true),
      afterDrawing: () => (drawMarks(this), this.dragging.drawPreview()),
    });
    this.#wireTools();
    wireKeys(this);
    wireDialogs(this);
    this.show(view);
  }

  // The plan on screen, which may be a proposal.
  get plan() {
    return this.view.proposal?.best?.plan ?? this.view.plan;
  }

  /**
   * The moves in a crane-hour of a call's work, or of any. Without a rate, work is shown as crane-hours.
   * @param {CallView} [call]
   */
  movesPerCraneHour = (call) => call?.moves_per_crane_hour ?? this.view.moves_per_crane_hour;

  /** @param {CallView} [call] */
  workUnit = (call) => (this.movesPerCraneHour(call) ? "moves" : "crane-hours");

  /** @param {Stay} stay */
  callOf = (stay) => this.plan.calls[stay.index];

  /** @param {string} id */
  stayOf = (id) => this.#stays.get(id);

  /** @param {string} berth Its id. */
  isContinuous = (berth) => Boolean(this.plan.chart.berths[this.plan.berths.indexOf(berth)]?.metres);

  /**
   * The last metre mark from which a stay's vessel fits into the berth of this row.
   * @param {Stay} stay @param {number} row
   */
  lastMetre(stay, row) {
    const { chart, step_metres: step } = this.plan, room = (chart.berths[row].metres ?? 0) - (this.callOf(stay).length ?? 0);
    return Math.max(0, Math.floor(room / step + 1e-9)) * step;
  }

  /** @param {View} view */
  show(view) {
    if (view.revision !== this.view.revision) this.#costBefore = this.view.plan.cost;
    this.view = view;
    const { timeline, plan } = this;
    timeline.replace(plan.chart);
    this.#stays = new Map(timeline.stays.map((stay) => [this.callOf(stay).id, stay]));
    this.formerStays = new Map(view.proposal?.best ? staysOf(view.plan.chart).map((stay) => [view.plan.calls[stay.index].id, stay]) : []);
    for (const { id } of plan.calls) if (!this.#colours.has(id)) this.#colours.set(id, this.#colours.size);
    timeline.found = this.#stays.get(this.#chosen ?? "") ?? null;
    byId("crane-charts").hidden = !plan.chart.cranes;
    this.#fitFields();
    showHeader(this, view.proposal?.best ? view.plan.cost : this.#costBefore);
    showPanel(this);
    this.form.show();
    timeline.drawAll();
  }

  /**
   * Chooses a vessel, or none, and with `reveals` brings it into view.
   * @param {string | null} id
   */
  choose(id, reveals = false) {
    const { timeline } = this;
    this.#chosen = id;
    timeline.found = this.#stays.get(id ?? "") ?? null;
    this.form.show();
    if (reveals) this.#reveal();
    timeline.zoom(1);
  }

  /**
   * Sends an action, and shows why if it is refused. Resolves to whether it was taken.
   * @param {string} action @param {() => Fields | File | null | undefined} [dataFor] @param {Record<string, string>} [query]
   */
  async act(action, dataFor, query) {
    const isHeld = this.view.proposal && ["edit", "undo", "redo"].includes(action);
    const refusal = isHeld ? PROPOSAL_IS_OPEN : await this.connection.send(action, dataFor, query);
    showMessage(refusal);
    return !refusal;
  }

  /**
   * Undoes or redoes a step. Another tab's step is taken back only at the second try.
   * @param {"undo" | "redo"} action
   */
  async step(action) {
    let question = "";
    await this.act(action, () => {
      const label = this.view[action], asked = `${action} ${this.view.revision}`;
      if (!label || this.connection.isOwn(action) || this.#asked === asked) return undefined;
      this.#asked = asked;
      question = `"${label}" is a step of another tab. To ${action} it all the same, ${action} again.`;
      return null;
    });
    if (question) showMessage(question);
  }

  /**
   * Changes the chosen vessel. `changeOf` gets its stay once the changes before this one are made.
   * @param {(stay: Stay) => Fields | null} changeOf
   */
  async changeVessel(changeOf) {
    const vessel = this.#chosen ?? "";
    const isTaken = await this.act("edit", () => {
      const stay = this.stayOf(vessel), change = stay && changeOf(stay);
      return change ? { kind: "vessel", vessel, ...change } : null;
    });
    if (vessel === this.#chosen && !this.dragging.isActive) this.#reveal();
    return isTaken;
  }

  togglePin() {
    return this.form.apply((stay) => ({ is_pinned: !stay.is_pinned }));
  }

  cancelCall() {
    const vessel = this.#chosen;
    return this.act("edit", () => ({ kind: "cancel_call", vessel }));
  }

  /** @param {Fields} [wishes] Beyond those of the form. */
  optimise(wishes = {}) {
    if (this.form.hasDrafts) return showMessage("Apply or revert what you have typed first.");
    return this.view.proposal ? null : this.act("optimise", () => ({ ...valuesOf(byId("optimise")), ...wishes }));
  }

  /**
   * Says why a stay cannot be dragged, or nothing. The server refuses such a change anyway.
   * @param {Stay} stay
   */
  obstacleToMoving(stay) {
    const call = this.callOf(stay);
    if (this.view.proposal) return PROPOSAL_IS_OPEN;
    if (call.has_begun) return `${stay.name} has berthed before now, so it stays. To correct that, report it in its form.`;
    return call.is_fixed && !stay.is_faulty ? `${stay.name} is pinned. Unpin it to move it.` : "";
  }

  #reveal() {
    const { found: stay, axis, lanes } = this.timeline, charts = byId("charts");
    if (!stay) return;
    if (!axis.shows(stay.start, stay.end)) this.timeline.look((stay.start + stay.end - axis.hours) / 2, axis.hours);
    const [below, height] = lanes.band(stay.berth, stay.hull), box = charts.getBoundingClientRect();
    const top = byId("berths").getBoundingClientRect().top + TOP + below;
    if (top < box.top + 50 || top + height > box.bottom) charts.scrollBy(0, top + height / 2 - (box.top + box.bottom) / 2);
  }

  /** @param {Stay} stay */
  #describe(stay) {
    const { axis, data } = this.timeline, call = this.callOf(stay);
    const place = `${data.berths[stay.berth].name}${stay.hull ? `, ${stay.hull.map(figure).join("–")} m` : ""}`;
    const times = /** @type {const} */ ([[stay.arrival === call.times.arrival ? "ETA" : "Arrived", stay.arrival], ["Start", stay.start], ["End", stay.end], ["Due", stay.due]]);
    const problems = [...this.plan.findings, ...this.plan.warnings].filter(({ vessels }) => vessels.includes(call.id)).map(({ message }) => `Problem: ${message}`);
    const lines = times.map(([title, hour]) => hour !== null && `${title}: ${axis.text(hour)}`);
    return [stay.name, `Berth: ${place}`, ...lines, call.crane_numbers && `Cranes: ${call.crane_numbers}`, call.notes, ...problems].filter(Boolean).join("\n");
  }

  // Gives the forms this instance's berths, and its kind of time.
  #fitFields() {
    const { berths, sections, chart } = this.plan, type = chart.clock ? "datetime-local" : "number";
    for (const field of document.querySelectorAll("input")) {
      if (field.matches(".time") && field.type !== type) Object.assign(field, { type, step: chart.clock ? "60" : "any" });
    }
    for (const unit of document.querySelectorAll(".work-unit")) unit.textContent = this.workUnit();
    byId("gangs-file").hidden = !chart.shifts.length;
    for (const select of document.querySelectorAll("select")) {
      const ids = select.matches(".optional") ? ["", ...berths] : [...berths, ...(select.multiple ? sections : [])];
      if (!select.matches(".berths") || [...select.options].map(({ value }) => value).join("\n") === ids.join("\n")) continue;
      select.replaceChildren(...ids.map((id) => new Option(chart.berths[berths.indexOf(id)]?.name ?? (id || "none"), id)));
    }
  }

  #wireTools() {
    const file = inputById("file");
    for (const action of ["stop", "discard"]) byId(action).onclick = () => this.act(action);
    for (const action of /** @type {const} */ (["undo", "redo"])) byId(action).onclick = () => this.step(action);
    byId("accept").onclick = () => this.act("accept", undefined, { proposal: this.view.proposal?.best?.key ?? "" });
    byId("optimise").onsubmit = (event) => (event.preventDefault(), this.optimise());
    byId("load").onclick = () => file.click();
    byId("message").onclick = () => showMessage("");
    byId("crane-rows").ontoggle = () => this.timeline.zoom(1);
    file.onchange = async () => {
      const [chosen] = file.files ?? [];
      if (chosen?.size > LARGEST_UPLOAD) showMessage(`${chosen.name} is larger than the limit of 64 MiB.`);
      else if (chosen) await previewList(this, chosen);
      file.value = "";
    };
  }
}

(() => {
  /** @type {Board | null} */
  let board = null;
  // A new view during a drag would hide that the drag was made on an older plan, and a dialog is about one proposal.
  const isBusy = () => Boolean(board?.dragging.isActive || (board?.view.proposal && document.querySelector("dialog[open]")));
  const connection = new Connection((view) => (board ? board.show(view) : (board = new Board(connection, view))), isBusy);
  connection.poll();
})();
