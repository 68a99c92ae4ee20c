const USE_HEIGHT = 140;

/**
 * Over time, the cranes in use, those in service with a gang, and the gangs ordered; and the most of any.
 * @param {ChartData} data @param {Stay[]} stays
 */
function craneLevels(data, stays) {
  /** @type {Point[]} */
  const inUse = [[-Infinity, 0]];
  const changes = stays.flatMap(spellsOf).flatMap(({ from, to, count }) => [[from, count], [to, -count]]);
  let level = 0;
  for (const [at, change] of changes.sort((a, b) => a[0] - b[0])) {
    if (at - lastOf(inUse)[0] < 1e-6) inUse.pop();
    inUse.push([at, (level += change)]);
  }
  /** @param {number} hour */
  const outAt = (hour) => new Set(data.outages.filter(([, from, to]) => from <= hour && hour < to).map(([crane]) => crane)).size;
  /** @param {number} hour */
  const gangsAt = (hour) => (data.shifts.length ? (data.shifts.find(([from, to]) => from <= hour && hour < to)?.[2] ?? 0) : Infinity);
  const edges = [...data.outages.flatMap(([, from, to]) => [from, to]), ...data.shifts.flatMap(([from, to]) => [from, to])].sort((a, b) => a - b);
  /** @type {Point[]} */
  const inService = [-Infinity, ...edges].map((at) => [at, Math.min(gangsAt(at), data.cranes - outAt(at))]);
  const ordered = data.shifts.flatMap(([from, to, , gangs]) => /** @type {Point[]} */ ([[from, gangs], [to, 0]]));
  return { inUse, inService, ordered, most: inUse.reduce((most, [, cranes]) => Math.max(most, cranes), Math.max(1, data.cranes)) };
}

/**
 * Draws the cranes in use against those that could work, and against the gangs ordered.
 * @param {Canvas} canvas @param {Tick[]} ticks
 */
function drawUse(canvas, ticks) {
  const { svg, axis } = canvas, { inUse, inService, ordered, most } = canvas.timeline.levels;
  /** @param {number} cranes */
  const y = (cranes) => USE_HEIGHT - 6 - (cranes / most) * (USE_HEIGHT - TOP - 12);
  /** @type {(points: Point[], hour: number) => number} */
  const levelAt = (points, hour) => points.findLast(([at]) => at <= hour)?.[1] ?? 0;
  /** @type {(points: Point[]) => Point[]} */
  const within = (points) => [[axis.from, levelAt(points, axis.from)], ...points.filter(([at]) => axis.shows(at, at)), [axis.to, levelAt(points, axis.to)]];
  canvas.frame(USE_HEIGHT, ticks);
  for (const cranes of new Set([0, Math.round(most / 2), most])) canvas.lane(`${cranes}`, y(cranes), 0);
  if (ordered.length) draw(svg, "path", { class: "ordered", d: `${stairs(within(ordered), axis.x, y)}V${y(0)}H${axis.left}Z` });
  draw(svg, "path", { class: "use", d: `${stairs(within(inUse), axis.x, y)}V${y(0)}H${axis.left}Z` });
  drawBreaks(canvas, y(0));
  draw(svg, "path", { class: "capacity", d: stairs(within(inService), axis.x, y) });
  draw(svg, "rect", { x: axis.left, y: TOP, width: axis.width - axis.left - RIGHT, height: USE_HEIGHT, fill: "transparent" }).describe = (event) => {
    const hour = axis.hourAt(event, svg);
    return `${axis.text(hour)}\n${levelAt(inUse, hour)} of ${levelAt(inService, hour)} cranes in use${ordered.length ? `\nGangs ordered: ${levelAt(ordered, hour)}` : ""}`;
  };
}

/**
 * Pales the times in which nothing is worked, unless they are too narrow to tell apart.
 * @param {Canvas} canvas @param {number} bottom
 */
function drawBreaks(canvas, bottom) {
  const spans = canvas.axis.hours < canvas.axis.width / 2 ? canvas.timeline.data.shifts.flatMap(([, , , , work]) => work) : [];
  spans.slice(1).forEach(([resumes], turn) => canvas.bar("break", spans[turn][1], resumes, TOP, bottom - TOP));
}

/**
 * Draws which crane works which vessel.
 * @param {Canvas} canvas @param {Stay[]} shown @param {Tick[]} ticks
 */
function drawCranes(canvas, shown, ticks) {
  const { data } = canvas.timeline, rowHeight = clamp(480 / data.cranes, 3, 18), every = Math.max(1, roundStep(13 / rowHeight));
  /** @param {number} crane */
  const top = (crane) => TOP + (crane - 1) * rowHeight;
  canvas.frame(top(data.cranes + 1) + 4, ticks);
  for (let crane = every; crane <= data.cranes; crane += every) canvas.lane(`${crane}`, top(crane), rowHeight);
  for (const [crane, from, to] of data.outages) canvas.closure(`Crane ${crane} is out of service`, from, to, top(crane), rowHeight);
  const blocks = shown.map((stay) => spellsOf(stay).flatMap(({ from, to, runs }) => runs.map(([first, last]) => ({ stay, from, to, first, last }))));
  for (const { stay, from, to, first, last } of blocks.flat()) canvas.stayBar(stay, from, to, top(first), (last - first + 1) * rowHeight);
  drawBreaks(canvas, top(data.cranes + 1));
  for (const own of blocks.filter((own) => own.length)) {
    // The name goes on the crane that stays longest, and covers the time for which it does.
    const spanOf = (/** @type {number} */ crane) => own.filter(({ first, last }) => first <= crane && crane <= last);
    const hoursOf = (/** @type {number} */ crane) => spanOf(crane).reduce((sum, { from, to }) => sum + to - from, 0);
    const numbers = Array.from({ length: data.cranes }, (_, index) => index + 1), longest = Math.max(...numbers.map(hoursOf));
    const kept = numbers.filter((crane) => hoursOf(crane) > longest - 1e-6), crane = kept[(kept.length - 1) >> 1], span = spanOf(crane);
    if (kept.length * rowHeight >= 12) canvas.label([own[0].stay.name], span[0].from, lastOf(span).to, top(crane) + rowHeight / 2 + 4);
  }
}
