const COLOURS = ["#a9cdf0", "#f6cf9a", "#b4dfb0", "#d9c2ec", "#f3e391", "#a3dfdc", "#f2bfd0", "#cfd6a4", "#c3c9f2"];
const SMALLEST_TYPE = 0.75, MOST_SERVICES_IN_LEGEND = 30;

/**
 * Beyond the chosen colours, hues follow at the golden angle, which keeps them apart. A call without a service is grey.
 * @param {number | null} service
 */
const serviceColour = (service) => (service === null ? "#d5dae0" : (COLOURS[service] ?? `hsl(${(137.5 * service) % 360} 55% ${service % 2 ? 68 : 86}%)`));

/**
 * Fills a legend with the services of these stays.
 * @param {Element} legend @param {ChartData} data @param {Stay[]} stays
 */
function showServices(legend, data, stays) {
  const services = [...new Set(stays.flatMap((stay) => stay.service ?? []))].sort((a, b) => a - b);
  const entries = services.map((service) => {
    const key = Object.assign(element("i"), { className: "key" });
    key.style.background = serviceColour(service);
    return element("span", key, data.services[service]);
  });
  legend.replaceChildren(...(entries.length > MOST_SERVICES_IN_LEGEND ? [] : entries));
}

/** @param {Stay} stay */
const spellsOf = (stay) => stay.spells.map(([from, runs, count], turn) => ({ from, to: stay.spells[turn + 1]?.[0] ?? stay.work_end, runs, count }));

// Draws bars, labels and lines on one of the charts over time.
class Canvas {
  /** @param {Element} svg @param {Pick<Timeline, "data" | "axis" | "lanes" | "levels" | "hooks" | "found">} timeline */
  constructor(svg, timeline) {
    this.svg = svg;
    this.timeline = timeline;
    this.axis = timeline.axis;
  }

  /** @param {number} height @param {Tick[]} ticks */
  frame(height, ticks) {
    const { svg, axis } = this;
    clear(svg, axis.width, height);
    for (const { hour, isDay, text } of ticks) {
      draw(svg, "line", { class: isDay ? "grid day" : "grid", x1: axis.x(hour), x2: axis.x(hour), y1: TOP - 4, y2: height });
      const at = Math.min(axis.x(hour), axis.width - widthOf(text) / 2 - 1);
      draw(svg, "text", { class: isDay ? "" : "axis", x: at, y: TOP - 8, "text-anchor": "middle" }, text);
    }
  }

  /** @param {string} name @param {number} top @param {number} height */
  lane(name, top, height) {
    const { svg, axis } = this;
    draw(svg, "line", { class: "grid", x1: 0, x2: axis.width - RIGHT, y1: top, y2: top });
    draw(svg, "text", { x: axis.left - 8, y: top + height / 2 + 4, "text-anchor": "end" }, fitted(name, axis.left - 10));
  }

  /** @type {(kind: string, from: number, to: number, y: number, height: number) => SVGElement | null} */
  bar = (kind, from, to, y, height) => {
    const { x, shows } = this.axis;
    return shows(from, to) && to > from ? draw(this.svg, "rect", { class: kind, x: x(from), y, width: Math.max(1, x(to) - x(from)), height }) : null;
  };

  /** @type {(what: string, from: number, to: number, y: number, height: number) => void} */
  closure = (what, from, to, y, height) => {
    const { axis } = this, element = this.bar("closed", from, to, y, height);
    /** @param {number} hour */
    const when = (hour) => (hour < axis.whole.from ? "before the plan" : hour > axis.whole.to ? "after the plan" : axis.text(hour));
    if (element) element.describe = () => `${what}\nfrom ${when(from)}\nto ${when(to)}`;
  };

  /** @type {(stay: Stay, from: number, to: number, y: number, height: number) => void} */
  stayBar = (stay, from, to, y, height) => {
    const { data, hooks, found } = this.timeline;
    const kind = `stay${stay.is_pinned ? " pinned" : ""}${stay.is_faulty ? " faulty" : ""}${stay === found ? " found" : ""}`;
    const element = this.bar(kind, from, to, y, height);
    if (!element) return;
    element.style.fill = data.services.length ? serviceColour(stay.service) : COLOURS[(hooks.colourIndex?.(stay) ?? stay.index) % COLOURS.length];
    // An outline would hide a bar this narrow.
    if (this.axis.x(to) - this.axis.x(from) < 4 && stay !== found) element.style.stroke = "none";
    element.describe = () => hooks.describe(stay);
    element.stay = stay;
  };

  /** @param {string[]} choices @param {number} from @param {number} to @param {number} y */
  label(choices, from, to, y) {
    const { x } = this.axis, room = x(to) - x(from) - 4;
    if (room < 8) return;
    // A text that nearly fits is set smaller before it is cut short.
    const text = choices.find((choice) => widthOf(choice) <= room) ?? fitted(lastOf(choices), room / SMALLEST_TYPE);
    const size = `${Math.min(1, room / widthOf(text))}em`;
    if (text) draw(this.svg, "text", { x: (x(from) + x(to)) / 2, y, "text-anchor": "middle", "font-size": size }, text);
  }
}
