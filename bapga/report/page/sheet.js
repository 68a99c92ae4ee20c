const SHEET_HOURS = 48;
// In pixels, what both A4 and Letter leave between their margins.
const SHEET_WIDTH = 960, SHEET_HEIGHT = 690, SHEET_CHART_HEIGHT = 290;
const MOST_SHEET_COLUMNS = 4, SMALLEST_SHEET_SCALE = 0.2;

// The page to hand round: two days of the plan, with their closures and gangs.
class Sheet {
  /** @param {Timeline} timeline @param {(stay: Stay) => Record<string, string>} cellsOf A stay's cells by their titles. */
  constructor(timeline, cellsOf) {
    this.timeline = timeline;
    this.cellsOf = cellsOf;
    this.axis = new TimeAxis(timeline.data, timeline.axis.left);
  }

  // The time of a replan, or else the present if the plan covers it, or else the plan's start.
  get firstHour() {
    const { now, clock, span } = this.timeline.data, local = (Date.now() / 6e4 - new Date().getTimezoneOffset()) / 60;
    const present = this.axis.hourOfLocal(local);
    return Math.floor(now ?? (clock && span[0] < present && present < span[1] ? present : span[0]));
  }

  /**
   * Lays the sheet out from an hour on, and shrinks it until it fits one page.
   * @param {number} from
   */
  fill(from) {
    const sheet = byId("sheet");
    Object.assign(this.axis, { from, to: from + SHEET_HOURS });
    for (let scale = 1; ; scale *= 0.94) {
      this.axis.width = SHEET_WIDTH / scale;
      for (let columns = 1; columns <= MOST_SHEET_COLUMNS; columns++) {
        Object.assign(sheet.style, { width: `${this.axis.width}px`, zoom: "" });
        sheet.replaceChildren(...this.#parts(columns));
        const isTooWide = sheet.scrollWidth > this.axis.width + 1, fits = !isTooWide && sheet.offsetHeight * scale <= SHEET_HEIGHT;
        sheet.style.zoom = `${scale}`;
        if (fits || scale < SMALLEST_SHEET_SCALE) return;
        if (isTooWide) break;
      }
    }
  }

  /** @param {number} columns */
  #parts(columns) {
    const { axis } = this, { data, stays, hooks } = this.timeline, legend = element("p");
    const shown = stays.filter((stay) => axis.shows(Math.min(stay.arrival, stay.start), stay.end));
    const chart = draw(document.createDocumentFragment(), "svg"), lanes = new Lanes(data.berths, SHEET_CHART_HEIGHT);
    drawBerths(new Canvas(chart, { data, axis, lanes, hooks, found: null, levels: this.timeline.levels }), shown, axis.ticks());
    legend.className = "legend";
    showServices(legend, data, shown);
    const period = `${data.clock ? "" : "hours "}${axis.text(axis.from)} to ${axis.text(axis.to)}`;
    const heading = element("h2", `${document.querySelector("h1")?.textContent}: ${period}`, element("small", byId("issued").textContent ?? ""));
    const alarms = [...document.querySelectorAll("header strong")].map((alarm) => element("p", element("b", alarm.textContent ?? "")));
    const perColumn = Math.ceil(shown.length / columns);
    const calls = Object.assign(element("div"), { className: "calls" });
    for (let first = 0; first < shown.length; first += perColumn) calls.append(this.#calls(shown.slice(first, first + perColumn)));
    return [heading, ...alarms, chart, legend, element("p", element("b", "Closures: "), this.#closures()), ...this.#gangs(), calls];
  }

  /** @param {number} hour */
  #time(hour) {
    const isNear = Math.abs(hour - this.axis.from) < 5 * 24;
    return isNear ? this.axis.text(hour, { weekday: "short", ...CLOCK }) : hour > this.timeline.data.span[1] + 24 * 366 ? "further notice" : this.axis.text(hour);
  }

  #closures() {
    const { berths, outages } = this.timeline.data;
    const closed = berths.flatMap(({ name, closed }) => closed.map(([from, to, ...metres]) => ({ from, to, what: `berth ${name}${metres.length ? `, ${metres.map(figure).join("–")} m,` : ""}` })));
    const all = [...closed, ...outages.map(([crane, from, to]) => ({ from, to, what: `crane ${crane}` }))].filter(({ from, to }) => this.axis.shows(from, to));
    return all.map(({ from, to, what }) => `${what} ${from > this.axis.from ? `from ${this.#time(from)} ` : ""}until ${this.#time(to)}`).join("; ") || "none";
  }

  #gangs() {
    const shifts = this.timeline.data.shifts.filter(([from, to]) => this.axis.shows(from, to));
    const starts = element("tr", element("th", "Shift from"), ...shifts.map(([from]) => element("td", this.#time(from))));
    const gangs = element("tr", element("th", "Gangs"), ...shifts.map(([, , available, ordered]) => element("td", element("b", `${ordered}`), ` of ${available}`)));
    return shifts.length ? [element("table", starts, gangs)] : [];
  }

  /** @param {Stay[]} stays */
  #calls(stays) {
    const rows = stays.map((stay) => {
      const times = { Arrival: stay.arrival, Start: stay.start, End: stay.end, Due: stay.due };
      return { ...this.cellsOf(stay), ...Object.fromEntries(Object.entries(times).map(([title, hour]) => [title, hour === null ? "" : this.#time(hour)])) };
    });
    const titles = Object.keys(rows[0]).filter((title) => title !== "Notes" && rows.some((row) => row[title]));
    /** @type {(tag: string, cells: string[]) => HTMLElement} */
    const line = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
    return element("table", line("th", titles), ...rows.map((row) => line("td", titles.map((title) => row[title]))));
  }
}
