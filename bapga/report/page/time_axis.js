/** @type {Intl.DateTimeFormatOptions} */
const DAY = { weekday: "short", day: "numeric", month: "short" };
/** @type {Intl.DateTimeFormatOptions} */
const CLOCK = { hour: "2-digit", minute: "2-digit" };
const TOP = 22, RIGHT = 10, SHORTEST_VIEW = 2;

/**
 * An hour as the value of a time field.
 * @type {(axis: TimeAxis, hour: number | null) => string}
 */
const timeValue = (axis, hour) => (hour === null ? "" : axis.clock ? axis.localDate(hour).toISOString().slice(0, 16) : `${Number(hour.toFixed(6))}`);

// The part of the plan that is in view, and where its hours lie across the charts.
class TimeAxis {
  /** @param {ChartData} data @param {number} left @param {number} [margin] */
  constructor(data, left, margin = Math.max(0.5, Math.min(6, (data.span[1] - data.span[0]) / 100))) {
    this.clock = data.clock;
    this.left = left;
    this.width = 0;
    this.whole = { from: data.span[0] - margin, to: data.span[1] + margin };
    this.from = this.whole.from;
    this.to = this.whole.to;
  }

  get hours() {
    return this.to - this.from;
  }

  /** @param {number} hour */
  x = (hour) => this.left + ((clamp(hour, this.from, this.to) - this.from) / this.hours) * (this.width - this.left - RIGHT);

  /** @type {(from: number, to: number) => boolean} */
  shows = (from, to) => to > this.from && from < this.to;

  /** @param {MouseEvent} event @param {Element} svg */
  hourAt(event, svg) {
    const box = svg.getBoundingClientRect(), pixel = ((event.clientX - box.left) * this.width) / box.width;
    return this.from + ((pixel - this.left) / (this.width - this.left - RIGHT)) * this.hours;
  }

  /** @param {number} from @param {number} hours */
  look(from, hours) {
    const all = this.whole.to - this.whole.from;
    hours = clamp(hours, Math.min(SHORTEST_VIEW, all), all);
    this.from = clamp(from, this.whole.from, this.whole.to - hours);
    this.to = this.from + hours;
  }

  /**
   * An hour plus this is the hours that the local clock has run since 1970. It is 0 for an instance without dates.
   * @param {number} hour
   */
  shiftAt(hour) {
    return this.clock ? (this.clock.findLast(([from]) => from <= hour) ?? this.clock[0])[1] : 0;
  }

  /**
   * The hour at which the local clock has run so many hours since 1970.
   * @param {number} local
   */
  hourOfLocal(local) {
    return local - this.shiftAt(local - this.shiftAt(this.from));
  }

  /**
   * The local time as a date whose UTC fields show it.
   * @param {number} hour
   */
  localDate(hour) {
    return new Date(Math.round((hour + this.shiftAt(hour)) * 3.6e6));
  }

  /** @param {number} hour @param {Intl.DateTimeFormatOptions} parts */
  text(hour, parts = { ...DAY, ...CLOCK }) {
    return this.clock ? this.localDate(hour).toLocaleString("en-GB", { timeZone: "UTC", ...parts }) : figure(hour);
  }

  /** @returns {Tick[]} */
  ticks() {
    const least = (this.hours * 78) / (this.width - this.left), marks = [], shift = this.shiftAt(this.from);
    const step = this.clock ? ([0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168].find((hours) => hours >= least) ?? 24 * roundStep(least / 24)) : roundStep(least);
    for (let count = Math.ceil((this.from + shift) / step); ; count++) {
      const local = count * step, hour = this.hourOfLocal(local);
      if (hour > this.to) return marks;
      const isDay = Boolean(this.clock) && local % 24 === 0;
      marks.push({ hour, isDay, text: this.text(hour, isDay ? DAY : CLOCK) });
    }
  }
}
