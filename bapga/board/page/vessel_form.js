// The form of the chosen vessel. It sends only the fields that were changed.
class VesselForm {
  /** @type {Fields} */
  #shown = {};
  /** @type {string | null} */
  #id = null;

  /** @param {Board} board */
  constructor(board) {
    this.board = board;
    this.form = byId("vessel");
    this.form.onsubmit = (event) => {
      event.preventDefault();
      const changed = this.#changed();
      this.#id = null;
      board.changeVessel(() => changed).then(() => this.show());
    };
    fieldOf(this.form, "berth").onchange = () => this.#showMetre();
    byId("pin").onclick = () => board.togglePin();
    byId("cancel-call").onclick = () => board.cancelCall();
  }

  #changed() {
    return Object.fromEntries(Object.entries(valuesOf(this.form)).filter(([name, value]) => value !== this.#shown[name]));
  }

  #showMetre() {
    showField(this.form, "metre", this.board.isContinuous(fieldOf(this.form, "berth").value));
  }

  show() {
    const { board, form } = this, { found: stay, axis } = board.timeline;
    form.hidden = !stay;
    if (!stay) return;
    const call = board.callOf(stay), typed = this.#id === call.id ? this.#changed() : {};
    const size = [call.length && `${figure(call.length)} m long`, call.draft && `${figure(call.draft)} m draft`];
    const work = call.crane_range ? `${figure(call.crane_hours ?? 0)} crane-hours with ${call.crane_range.join(" to ")} cranes` : "needs no cranes";
    const more = [call.preferred_berth && `prefers ${call.preferred_berth}`, call.has_begun && "has berthed", call.notes];
    byId("vessel-name").textContent = stay.name;
    byId("vessel-facts").textContent = [...size, work, ...more].filter(Boolean).join(" · ");
    byId("pin").textContent = stay.is_pinned ? "Unpin" : "Pin";
    /** @type {HTMLFieldSetElement} */ (partOf(form, "fieldset")).disabled = Boolean(board.view.proposal);
    const times = { start: timeValue(axis, stay.start), arrival: timeValue(axis, stay.arrival), due: timeValue(axis, stay.due) };
    this.#fill({ berth: board.plan.berths[stay.berth], metre: stay.hull?.[0] ?? null, cranes: stay.cranes, ...times });
    showField(form, "cranes", Boolean(call.crane_range));
    this.#shown = valuesOf(form);
    for (const name of ["metre", "start", "cranes"]) fieldOf(form, name).readOnly = call.has_begun;
    this.#id = call.id;
    // What the planner is typing outlasts a change from elsewhere.
    this.#fill(typed);
  }

  /** @param {Fields} values */
  #fill(values) {
    for (const [name, value] of Object.entries(values)) fieldOf(this.form, name).value = `${value ?? ""}`;
    this.#showMetre();
  }
}
