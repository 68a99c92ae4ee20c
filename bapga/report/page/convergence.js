/**
 * Draws each island's best cost over the search, on a logarithmic time axis.
 * @param {Element} svg @param {SearchData} search
 */
function showConvergence(svg, search) {
  const COLOURS = ["#2f6db3", "#d17a00", "#2e8b57", "#8e5bb5", "#c2185b", "#00838f", "#7a6a00", "#5d6b7a"];
  const HEIGHT = 220, TOP = 10, BOTTOM = 24, RIGHT = 18;
  const points = [...search.best, ...search.bound, ...search.islands.flatMap((island) => island.costs)];
  /** @param {number[]} values */
  const range = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
  const [begin, end] = range(points.map(([seconds]) => Math.max(0.001, seconds)));
  const [first, last] = [begin / 1.05, end * 1.05];
  const [least, most] = range(points.map(([, cost]) => cost));
  const pad = (most - least) / 20 || Math.abs(most) / 100 || 1, low = least - pad, high = most + pad;

  function drawSearch() {
    const width = roomFor(svg), step = roundStep((high - low) / 5), left = widthOf(figure(Math.round(high))) + 24;
    clear(svg, width, HEIGHT);
    /** @param {number} seconds */
    const x = (seconds) => left + (Math.log(clamp(seconds, first, last) / first) / Math.log(last / first)) * (width - left - RIGHT);
    /** @param {number} cost */
    const y = (cost) => TOP + ((high - cost) / (high - low)) * (HEIGHT - TOP - BOTTOM);
    for (let cost = Math.ceil(low / step) * step; cost <= high; cost += step) {
      draw(svg, "line", { class: "grid", x1: left, x2: width - RIGHT, y1: y(cost), y2: y(cost) });
      draw(svg, "text", { class: "axis", x: left - 6, y: y(cost) + 4, "text-anchor": "end" }, figure(cost));
    }
    const marks = [0, 1, 2, 3, 4].map((part) => Number((first * (last / first) ** (0.04 + 0.23 * part)).toPrecision(end > 3 * begin ? 2 : 3)));
    for (const seconds of new Set(marks)) {
      draw(svg, "text", { class: "axis", x: x(seconds), y: HEIGHT - 6, "text-anchor": "middle" }, `${seconds} s`);
    }
    /** @type {(kind: string, curve: Point[]) => SVGElement} */
    const line = (kind, curve) => draw(svg, "path", { class: kind, d: `${stairs(curve, x, y)}H${x(last)}` });
    if (search.bound.length) line("bound", [[first, search.bound[0][1]], ...search.bound]);
    line("best", search.best);
    for (const { number, costs, arrivals } of search.islands) {
      const colour = COLOURS[number % COLOURS.length], path = line("island", costs);
      path.style.stroke = colour;
      path.describe = () => `Island ${number}\nended at ${figure(lastOf(costs)[1])}`;
      for (const [seconds, cost, sources] of arrivals) {
        const dot = draw(svg, "circle", { class: "migration", cx: x(seconds), cy: y(cost), r: 3, fill: colour });
        dot.describe = () => `Island ${number} at ${seconds} s\ntook in migrants from ${sources.map((source) => (source < 0 ? "the merge" : source)).join(", ")}\nbest cost ${figure(cost)}`;
      }
    }
  }
  addEventListener("resize", drawSearch);
  drawSearch();
}
