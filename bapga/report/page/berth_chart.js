/**
 * Draws the stays by berth and time.
 * @param {Canvas} canvas @param {Stay[]} shown @param {Tick[]} ticks
 */
function drawBerths(canvas, shown, ticks) {
  const { svg, axis } = canvas, { data, lanes } = canvas.timeline, height = TOP + lanes.height;
  canvas.frame(height, ticks);
  data.berths.forEach((berth, row) => {
    const [top, barHeight] = lanes.band(row);
    if (berth.metres) drawMetres(canvas, berth, row);
    else canvas.lane(berth.name, TOP + top - 4, barHeight + 8);
    for (const [from, to, ...metres] of berth.closed) {
      const [below, reach] = lanes.band(row, metres.length ? metres : null), part = metres.length ? ` from ${metres.map(figure).join(" to ")} m` : "";
      canvas.closure(`Berth ${berth.name} is closed${part}`, from, to, TOP + below, reach);
    }
  });
  // The marked stay comes last, so that none hides it.
  const { found } = canvas.timeline;
  for (const stay of shown) if (stay !== found) drawStay(canvas, stay);
  if (found && shown.includes(found)) drawStay(canvas, found);
  drawWaiting(canvas, shown);
  if (data.now !== null && axis.shows(data.now, data.now)) {
    draw(svg, "path", { class: "now", d: `M${axis.x(data.now)} ${TOP}V${height}` });
    draw(svg, "text", { x: axis.x(data.now) + 4, y: height - 3 }, `now, ${axis.clock ? "" : "hour "}${axis.text(data.now)}`);
  }
}

/** @param {Canvas} canvas @param {BerthData} berth @param {number} row */
function drawMetres({ svg, axis: { left, width }, timeline: { lanes } }, berth, row) {
  /** @param {number} metre */
  const y = (metre) => TOP + lanes.band(row, [metre, metre])[0];
  draw(svg, "text", { x: 2, y: y(0) - 7, "font-weight": 600 }, fitted(berth.name, width / 2));
  for (const metre of lanes.metreMarks(row)) {
    draw(svg, "line", { class: "grid", x1: left - 4, x2: width - RIGHT, y1: y(metre), y2: y(metre) });
    draw(svg, "text", { class: "axis", x: left - 8, y: y(metre) + (metre ? 4 : 8), "text-anchor": "end" }, `${figure(metre)} m`);
  }
  for (const [name, low, high] of berth.sections) {
    const middle = (y(low) + y(high)) / 2;
    draw(svg, "path", { class: "section", d: `M18 ${y(low) + 1}h-4V${y(high) - 1}h4` });
    draw(svg, "text", { class: "axis", transform: `translate(10 ${middle})rotate(-90)`, "text-anchor": "middle" }, fitted(name, y(high) - y(low)));
  }
  for (const [low, high, depth] of berth.depths) {
    const stretch = draw(svg, "rect", { class: "depth", x: left, y: y(low), width: width - left - RIGHT, height: y(high) - y(low) });
    stretch.describe = () => `${figure(depth)} m deep\nfrom ${figure(low)} to ${figure(high)} m`;
    stretch.style.fillOpacity = `${0.02 + 0.1 * (1 - berth.depths.filter((other) => other[2] <= depth).length / berth.depths.length)}`;
  }
}

/** @param {Canvas} canvas @param {Stay} stay */
function drawStay(canvas, stay) {
  const [below, barHeight] = canvas.timeline.lanes.band(stay.berth, stay.hull), top = TOP + below, middle = top + barHeight / 2;
  canvas.stayBar(stay, stay.start, stay.end, top, barHeight);
  for (const [from, to] of [[stay.start, stay.spells[0][0]], [stay.work_end, stay.end]]) canvas.bar("tide", from, to, top + 1, Math.max(0, barHeight - 2));
  const counts = stay.spells.flatMap(([, , count]) => count || []).filter((count, turn, all) => count !== all[turn - 1]);
  for (const { from, to, count } of spellsOf(stay)) {
    // The full colour is as high as the share of its most cranes that it has.
    const lost = (barHeight - 2) * (1 - count / stay.cranes);
    if (lost > 0) canvas.bar("fewer", from, to, top + 1, lost);
  }
  if (stay.due !== null) canvas.bar("late", Math.max(stay.due, stay.start), stay.end, top, Math.min(4, barHeight));
  const pin = stay.is_pinned ? "◆ " : "", range = [...new Set([Math.min(...counts), stay.cranes])].join("–");
  const cranes = [counts.join("→"), range].map((text) => `${text} crane${stay.cranes === 1 ? "" : "s"}`);
  const hasTwoLines = stay.cranes && barHeight >= 28;
  if (barHeight >= 12) canvas.label([pin + stay.name, stay.name], stay.start, stay.end, middle + (hasTwoLines ? -1 : 4));
  if (hasTwoLines) canvas.label([cranes[0], counts.join("→"), cranes[1], range], stay.start, stay.end, middle + 12);
}

/**
 * At a discrete berth, each waiting vessel has a line of its own below the bars, as far as there are lines.
 * @param {Canvas} canvas @param {Stay[]} shown
 */
function drawWaiting({ svg, axis, timeline: { data, lanes, hooks } }, shown) {
  const { x } = axis, lastEnds = data.berths.map(() => Array(lanes.waitingLines).fill(-Infinity));
  for (const stay of shown.filter((one) => x(one.start) - x(one.arrival) > 1).sort((a, b) => a.arrival - b.arrival)) {
    const ends = lastEnds[stay.berth], free = ends.findIndex((end) => end < stay.arrival);
    const line = free < 0 ? ends.indexOf(Math.min(...ends)) : free, [top, height] = lanes.band(stay.berth, stay.hull);
    const foot = TOP + top + height, y = stay.hull ? foot - Math.min(height / 2, 4) : foot + 3 + 4 * line;
    ends[line] = stay.start;
    const rise = stay.start < axis.to && !stay.hull ? `V${foot}` : "", mark = stay.hull && stay.arrival > axis.from ? "m0 -3v6m0 -3" : "";
    draw(svg, "path", { class: "waiting", d: `M${x(stay.arrival)} ${y}${mark}H${x(stay.start)}${rise}` }).describe = () => hooks.describe(stay);
  }
}
