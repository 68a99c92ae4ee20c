const STAY_WIDTH = 62;

/** @param {ChartData} data @returns {Stay[]} */
const staysOf = (data) => data.stays.map((row, index) => /** @type {Stay} */ ({ ...Object.fromEntries(data.columns.map((key, at) => [key, row[at]])), index }));

/** @param {ChartData} data @param {Lanes} lanes */
const labelWidth = (data, lanes) => clamp(Math.max(...data.berths.map((berth) => widthOf(berth.name))) + 14, data.berths.some((berth) => berth.sections.length) ? 78 : lanes.hasMetres ? 62 : 44, 140);

// The three charts over time, with their controls. They share one view, and draw only what lies in it.
class Timeline {
  /** @type {Stay | null} */
  found = null;
  #isDue = false;

  /** @param {ChartData} data @param {ChartHooks} hooks */
  constructor(data, hooks) {
    this.hooks = hooks;
    this.data = data;
    this.stays = staysOf(data);
    this.lanes = new Lanes(data.berths);
    this.levels = craneLevels(data, this.stays);
    this.axis = new TimeAxis(data, labelWidth(data, this.lanes), hooks.margin);
    this.#wireControls();
    for (const svg of document.querySelectorAll("svg.timeline")) this.#wireChart(/** @type {SVGElement} */ (svg));
    // A short plan opens whole, and a long one on its first days, or around the time of replanning.
    const hours = this.#readableHours();
    if (this.stays.length > 80 && 1.5 * hours < this.axis.hours) this.axis.look(data.now === null ? this.axis.from : data.now - hours / 5, hours);
  }

  /**
   * Takes another plan, and keeps the same times in view. It is shown at the next drawing.
   * @param {ChartData} data
   */
  replace(data) {
    const before = this.axis;
    this.data = data;
    this.stays = staysOf(data);
    this.lanes = new Lanes(data.berths);
    this.levels = craneLevels(data, this.stays);
    const axis = (this.axis = new TimeAxis(data, labelWidth(data, this.lanes), this.hooks.margin));
    // Hour 0 moves with the first vessel's arrival.
    const shift = before.shiftAt(before.from) - axis.shiftAt(axis.from), from = before.from + 24 * Math.round(shift / 24);
    if (!axis.shows(from, from + before.hours)) return;
    axis.whole = { from: Math.min(axis.from, from), to: Math.max(axis.to, from + before.hours) };
    axis.look(from, before.hours);
  }

  drawAll() {
    const { axis, stays, data } = this;
    this.#isDue = false;
    axis.width = roomFor(byId("berths"));
    this.lanes = new Lanes(data.berths, this.hooks.berthRoom?.());
    const ticks = axis.ticks(), shown = stays.filter((stay) => axis.shows(Math.min(stay.arrival, stay.start), stay.end));
    drawBerths(new Canvas(byId("berths"), this), shown, ticks);
    showServices(byId("services"), data, shown);
    if (byId("use")) drawUse(new Canvas(byId("use"), this), ticks);
    if (byId("cranes") && !byId("cranes").closest("details:not([open])")) drawCranes(new Canvas(byId("cranes"), this), shown, ticks);
    const slack = axis.whole.to - axis.whole.from - axis.hours;
    const [from, to] = [axis.from, axis.to].map((hour) => axis.text(Math.round(hour), { ...DAY, year: "numeric", ...CLOCK }));
    const share = shown.length < stays.length ? `, ${figure(shown.length)} of ${figure(stays.length)} vessels` : "";
    byId("shown").textContent = `${data.clock ? "" : "hours "}${from} to ${to}${share}`;
    inputById("pan").disabled = slack < 1e-6;
    inputById("pan").valueAsNumber = slack < 1e-6 ? 0 : (10000 * (axis.from - axis.whole.from)) / slack;
    this.hooks.afterDrawing?.();
  }

  /** @param {number} from @param {number} hours */
  look(from, hours) {
    this.axis.look(from, hours);
    if (!this.#isDue) requestAnimationFrame(() => this.drawAll());
    this.#isDue = true;
  }

  /** @param {number} factor @param {number} about */
  zoom(factor, about = (this.axis.from + this.axis.to) / 2) {
    this.look(about - (about - this.axis.from) * factor, this.axis.hours * factor);
  }

  /**
   * Marks a stay, or none, and brings it to the middle of the view.
   * @param {Stay | null} stay
   */
  goTo(stay) {
    const hours = Math.min(this.axis.hours, this.#readableHours());
    this.found = stay;
    if (stay) this.look((stay.start + stay.end - hours) / 2, hours);
    else this.zoom(1);
  }

  // The width of the view, in hours, at which a typical stay has room for its name.
  #readableHours() {
    const lengths = this.stays.map((stay) => stay.end - stay.start).sort((a, b) => a - b);
    return ((lengths[lengths.length >> 1] || 1) * (roomFor(byId("berths")) - this.axis.left)) / STAY_WIDTH;
  }

  #wireControls() {
    const pan = inputById("pan"), find = inputById("find");
    byId("zoom-in").onclick = () => this.zoom(0.5);
    byId("zoom-out").onclick = () => this.zoom(2);
    byId("zoom-all").onclick = () => this.look(this.axis.whole.from, Infinity);
    pan.oninput = () => {
      const { whole, hours } = this.axis;
      this.look(whole.from + (pan.valueAsNumber / 10000) * (whole.to - whole.from - hours), hours);
    };
    find.oninput = () => {
      const text = find.value.trim().toLowerCase(), stays = text ? this.stays : [];
      const stay = stays.find((one) => one.name.toLowerCase() === text) ?? stays.find((one) => one.name.toLowerCase().includes(text));
      find.classList.toggle("unknown", Boolean(text) && !stay);
      this.goTo(stay ?? null);
      if (stay) this.hooks.found?.(stay);
    };
    addEventListener("resize", () => this.zoom(1));
  }

  /** @param {SVGElement} svg */
  #wireChart(svg) {
    /** @type {number | null} */
    let grabbed = null;
    svg.onpointerdown = (event) => {
      if (this.hooks.takesPress?.(event)) return;
      grabbed = this.axis.hourAt(event, svg);
      svg.setPointerCapture(event.pointerId);
    };
    svg.onpointermove = (event) => grabbed === null || this.look(this.axis.from + grabbed - this.axis.hourAt(event, svg), this.axis.hours);
    svg.onpointerup = svg.onpointercancel = () => (grabbed = null);
    /** @param {WheelEvent} event */
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(clamp(event.deltaY, -60, 60) / 150), this.axis.hourAt(event, svg));
    };
    svg.addEventListener("wheel", onWheel, { passive: false });
  }
}
