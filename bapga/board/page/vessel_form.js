/** @type {(one: Fields[string] | undefined, other: Fields[string] | undefined) => boolean} */
const isSame = (one, other) => JSON.stringify(one ?? null) === JSON.stringify(other ?? null);

// The form of the chosen vessel. What is typed stays a draft, marked as such, until the server has taken it.
class VesselForm {
  /** @type {Fields} The chosen vessel's values on the board. */
  #saved = {};
  /** @type {Map<string, { typed: Fields, seen: Fields }>} By vessel: the typed values, and those that they were typed over. */
  #drafts = new Map();
  #id = "";

  /** @param {Board} board */
  constructor(board) {
    this.board = board;
    this.form = byId("vessel");
    this.causes = new CausesPanel(board);
    this.form.onsubmit = (event) => (event.preventDefault(), this.apply());
    this.form.oninput = () => this.#noteTyping();
    byId("revert").onclick = () => (this.#drafts.delete(this.#id), this.show());
    byId("pin").onclick = () => board.togglePin();
    byId("cancel-call").onclick = () => board.cancelCall();
    addEventListener("beforeunload", (event) => this.#drafts.size && event.preventDefault());
    // A browser cannot point at a faulty field that is folded away.
    this.form.addEventListener("invalid", (event) => /** @type {Element} */ (event.target).closest("details")?.setAttribute("open", ""), true);
  }

  get hasDrafts() {
    return this.#drafts.size > 0;
  }

  /**
   * Sends the chosen vessel's draft with a further change. A value that has changed meanwhile is replaced only at the second try.
   * @param {(stay: Stay) => Fields} more
   */
  async apply(more = () => ({})) {
    const { board } = this, id = this.#id;
    let overtaken = "";
    if (!/** @type {HTMLFormElement} */ (this.form).reportValidity()) return;
    /** @type {Fields} */
    let sent = {};
    const isTaken = await board.changeVessel((stay) => {
      const draft = this.#drafts.get(id);
      overtaken = id === this.#id ? this.#overtaken() : "";
      if (draft && overtaken) draft.seen = { ...this.#saved };
      sent = { ...draft?.typed };
      return overtaken ? null : { ...withWorkTimes(sent, 1 / (board.movesPerCraneHour(board.callOf(stay)) ?? 1)), ...more(stay) };
    });
    const draft = this.#drafts.get(id);
    if (overtaken) showMessage(`${overtaken} Apply again to replace it.`);
    else if (isTaken && draft) for (const name in sent) if (isSame(draft.typed[name], sent[name])) delete draft.typed[name];
    this.show();
  }

  show() {
    const { board, form } = this, { found: stay, axis } = board.timeline;
    form.hidden = !stay;
    this.#id = stay ? board.callOf(stay).id : "";
    this.causes.show(this.#id);
    if (stay) {
      const call = board.callOf(stay), range = [call.facts.min_cranes, call.facts.max_cranes].join(" to ");
      const facts = withWorkTimes(call.facts, board.movesPerCraneHour(call) ?? 1), work = `${figure(Number(facts.crane_hours))} ${board.workUnit(call)} with ${range} cranes`;
      const summary = [board.plan.chart.services[stay.service ?? -1], call.length && `${figure(call.length)} m long`, call.needs_cranes ? work : "needs no cranes", call.has_begun && !/had berthed|has left/.test(call.notes) && "has berthed", board.plan.chart.is_variable && call.crane_numbers && `begins with cranes ${call.crane_numbers}`, call.notes];
      byId("vessel-name").textContent = stay.name;
      byId("vessel-facts").textContent = summary.filter(Boolean).join(" · ");
      byId("pin").textContent = stay.is_pinned ? "Unpin" : "Pin";
      const fieldset = /** @type {HTMLFieldSetElement} */ (partOf(form, "fieldset"));
      const times = Object.entries({ ...call.times, start: stay.start }).map(([name, hour]) => [name, timeValue(axis, hour)]);
      const values = { ...facts, ...Object.fromEntries(times), berth: board.plan.berths[stay.berth], metre: stay.hull?.[0] ?? null, cranes: call.cranes };
      fieldset.disabled = false;
      showField(form, "cranes", call.needs_cranes);
      showField(form, "preferred_metre", board.plan.berths.some(board.isContinuous));
      showField(form, "cranes_from", call.needs_cranes && board.plan.chart.is_variable);
      for (const unit of form.querySelectorAll(".work-unit")) unit.textContent = board.workUnit(call);
      fieldOf(form, "start").readOnly = call.has_begun;
      fieldOf(form, "cranes").readOnly = call.has_begun && !board.plan.chart.is_variable;
      this.#fill(values);
      this.#saved = valuesOf(form);
      this.#fill({ ...values, ...this.#drafts.get(call.id)?.typed });
      fieldset.disabled = Boolean(board.view.proposal);
    }
    this.#markDrafts();
  }

  #noteTyping() {
    const draft = this.#drafts.get(this.#id);
    this.#showMetre();
    const typed = Object.entries(valuesOf(this.form)).filter(([name, value]) => !isSame(value, this.#saved[name]));
    const seen = typed.map(([name]) => [name, draft && name in draft.typed ? draft.seen[name] : this.#saved[name]]);
    this.#drafts.set(this.#id, { typed: Object.fromEntries(typed), seen: Object.fromEntries(seen) });
    this.#markDrafts();
  }

  // Says which typed values would replace a change that came after the typing, or nothing.
  #overtaken() {
    const { typed = {}, seen = {} } = this.#drafts.get(this.#id) ?? {};
    const names = Object.keys(typed).filter((name) => !isSame(seen[name], this.#saved[name]) && !isSame(typed[name], this.#saved[name]));
    /** @param {string} name */
    const line = (name) => `${fieldOf(this.form, name).previousElementSibling?.textContent} has meanwhile been changed to ${`${this.#saved[name] ?? "nothing"}`.replace(/(?<=\d)T/, " ")}.`;
    return names.map(line).join(" ");
  }

  #markDrafts() {
    const { board, form } = this;
    for (const [id, { typed }] of this.#drafts) if (!Object.keys(typed).length || !board.stayOf(id)) this.#drafts.delete(id);
    const typed = this.#drafts.get(this.#id)?.typed, others = [...this.#drafts.keys()].filter((id) => id !== this.#id);
    for (const field of form.querySelectorAll("[name]")) field.classList.toggle("typed", `${field.getAttribute("name")}` in (typed ?? {}));
    byId("typed").textContent = `Not applied yet. ${this.#overtaken()}`;
    byId("typed").hidden = byId("revert").hidden = !typed;
    byId("drafts").hidden = !others.length;
    byId("draft-names").replaceChildren(...others.map((id) => element("li", buttonFor(() => board.choose(id, true), board.stayOf(id)?.name ?? id))));
  }

  #showMetre() {
    showField(this.form, "metre", this.board.isContinuous(fieldOf(this.form, "berth").value));
  }

  /** @param {Fields} values Those that are missing are cleared. */
  #fill(values) {
    for (const field of /** @type {NodeListOf<HTMLInputElement | HTMLSelectElement>} */ (this.form.querySelectorAll("[name]"))) {
      const value = values[field.name] ?? "";
      if (field instanceof HTMLSelectElement && field.multiple) for (const option of field.options) option.selected = Array.isArray(value) && value.includes(option.value);
      else if (field.value !== `${value}`) field.value = `${value}`;
    }
    this.#showMetre();
  }
}
