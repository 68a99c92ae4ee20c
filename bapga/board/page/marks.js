/** @type {Record<string, string>} */
const RULE_TITLES = {
  arrival: "before its ETA",
  now: "in the past",
  time_grid: "off the time grid",
  length: "does not fit",
  draft: "too shallow",
  metre: "off the marks",
  allowed_berths: "berth not allowed",
  crane_range: "wrong crane count",
  handling_time: "wrong length of stay",
  tide_window: "misses the tide",
  latest_departure: "misses its deadline",
  pinned: "off its pin",
  berth_closed: "berth closed",
  berth_overlap: "overlap",
  buffer: "too soon after",
  clearance: "too close",
  same_ship: "ship is elsewhere",
  crane_capacity: "too few cranes",
  crane_overlap: "crane taken",
  crane_outage: "crane out of service",
  rail: "cranes cross",
  crane_room: "no room for cranes",
  crane_reach: "out of reach",
  gangs: "too few gangs",
  idle_crane: "a crane is idle",
};
const TAG_HEIGHT = 15;

/** @typedef {{ svg: Element, left: number, top: number, width: number, text: string, isWarning: boolean }} Tag */

/**
 * Draws the board's own marks over the charts: the past, the checker's findings, and what a proposal moves.
 * @param {Board} board
 */
function drawMarks(board) {
  const { timeline } = board, canvas = new Canvas(byId("berths"), timeline), { axis, lanes, data } = timeline;
  if (data.now !== null) canvas.bar("past", axis.from, data.now, TOP, lanes.height);
  drawFormerPlaces(canvas, board);
  if (timeline.found && axis.shows(timeline.found.arrival, timeline.found.arrival)) {
    const x = axis.x(timeline.found.arrival);
    draw(canvas.svg, "path", { class: "eta", d: `M${x} ${TOP}v${lanes.height}` });
    draw(canvas.svg, "text", { class: "eta", x: x - 3, y: TOP + lanes.height - 3, "text-anchor": "end" }, "ETA");
  }
  drawFindings(canvas, board);
}

/**
 * Shades each finding's time on its stays, and names it in a tag below them. A lack of cranes is named on their chart.
 * @param {Canvas} canvas @param {Board} board
 */
function drawFindings(canvas, board) {
  const { timeline } = board, { axis, lanes } = timeline, use = new Canvas(byId("use"), timeline);
  /** @type {Tag[]} */
  const tags = [];
  const { findings, warnings } = board.plan;
  [...findings, ...warnings].forEach(({ rule, vessels, span }, index) => {
    const stays = vessels.flatMap((id) => board.stayOf(id) ?? []);
    if (!span || !stays.length || !axis.shows(...span)) return;
    // A moment, such as a missed tide, needs some width to be seen.
    const from = span[0], until = Math.max(span[1], from + axis.hours / 300), bands = stays.map((stay) => lanes.band(stay.berth, stay.hull));
    const text = `${index + 1}. ${RULE_TITLES[rule] ?? rule.replaceAll("_", " ")}`, width = widthOf(text) + 4;
    const tag = { text, width, isWarning: index >= findings.length, left: Math.min(axis.x(from), axis.width - RIGHT - width) };
    if (rule === "crane_capacity") {
      use.bar("finding", from, until, TOP, USE_HEIGHT - TOP);
      return placeTag(tags, { ...tag, svg: use.svg, top: USE_HEIGHT - 2 * TAG_HEIGHT }, USE_HEIGHT);
    }
    for (const [top, height] of bands) canvas.bar("finding", from, until, TOP + top, height);
    const [top, height] = bands[stays.findIndex((stay) => stay === timeline.found)] ?? lastOf(bands);
    placeTag(tags, { ...tag, svg: canvas.svg, top: TOP + top + height }, TOP + lanes.height);
  });
  for (const { svg, left, top, width, text, isWarning } of tags) {
    draw(svg, "rect", { class: isWarning ? "tag warning" : "tag", x: left, y: top, width, height: TAG_HEIGHT, rx: 3 });
    draw(svg, "text", { class: "tag", x: left + 4, y: top + 11 }, text);
  }
}

/**
 * Adds a tag at the nearest free place: where it is wanted, beside that, or a line or two away. Else it is left out.
 * @param {Tag[]} tags @param {Tag} tag @param {number} bottom
 */
function placeTag(tags, tag, bottom) {
  const top = Math.min(tag.top, bottom - TAG_HEIGHT), near = tags.filter((other) => other.svg === tag.svg);
  for (const line of [0, 1, -1, 2, -2]) {
    const y = top + line * (TAG_HEIGHT + 1), inLine = near.filter((other) => Math.abs(other.top - y) < TAG_HEIGHT);
    /** @param {number} x */
    const inWay = (x) => inLine.find((other) => other.left < x + tag.width && other.left + other.width > x);
    const other = inWay(tag.left), left = other ? other.left + other.width + 2 : tag.left;
    if (y >= TOP && y <= bottom - TAG_HEIGHT && !inWay(left) && left + tag.width <= roomFor(tag.svg)) return void tags.push({ ...tag, left, top: y });
  }
}

/**
 * Outlines each stay that a proposal moves, and where it was. A line joins the two for the chosen vessel.
 * @param {Canvas} canvas @param {Board} board
 */
function drawFormerPlaces(canvas, board) {
  const { axis, lanes, found } = board.timeline;
  for (const { id } of board.view.proposal?.best?.moves ?? []) {
    const before = board.formerStays.get(id), after = board.stayOf(id);
    if (!before || !after) continue;
    const [from, to] = [before, after].map((stay) => {
      const [top, height] = lanes.band(stay.berth, stay.hull);
      canvas.bar(stay === after ? "changed" : after === found ? "former chosen" : "former", stay.start, stay.end, TOP + top, height);
      return `${axis.x((stay.start + stay.end) / 2)} ${TOP + top + height / 2}`;
    });
    if (after === found) draw(canvas.svg, "path", { class: "moved", d: `M${from}L${to}` });
  }
  // The other outlines go beneath the stays, so that they cross no name.
  canvas.svg.querySelector("rect.stay")?.before(...canvas.svg.querySelectorAll("rect.former:not(.chosen)"));
}
