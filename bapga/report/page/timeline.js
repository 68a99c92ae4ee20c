
// The three charts over time. They share one view, and draw only what lies in it.
(() => {
  const COLOURS = ["#a9cdf0", "#f6cf9a", "#b4dfb0", "#d9c2ec", "#f3e391", "#a3dfdc", "#f2bfd0", "#cfd6a4", "#c3c9f2"];
  const TOP = 22, RIGHT = 10, STAY_WIDTH = 62, SHORTEST_VIEW = 2, SMALLEST_TYPE = 0.75;
  const LEFT = clamp(Math.max(...data.berths.map((berth) => widthOf(berth.name))) + 14, lanes.hasMetres ? 62 : 44, 140);
  const stays = data.stays.map((row, index) => ({ index, ...Object.fromEntries(data.columns.map((key, at) => [key, row[at]])) }));
  const margin = Math.max(0.5, Math.min(6, (data.span[1] - data.span[0]) / 100));
  const whole = { from: data.span[0] - margin, to: data.span[1] + margin };
  let view = whole, found = null, width = 0, isDue = false;

  const x = (hour) => LEFT + ((clamp(hour, view.from, view.to) - view.from) / (view.to - view.from)) * (width - LEFT - RIGHT);
  const isInView = (from, to) => to > view.from && from < view.to;
  const colourOf = (stay) => COLOURS[stay.index % COLOURS.length];
  const spellsOf = (stay) => stay.spells.map(([from, runs, count], turn) => ({ from, to: stay.spells[turn + 1]?.[0] ?? stay.work_end, runs, count }));

  // Hours that the local clock has run since 1970, or the hour itself for an instance without dates.
  const shiftAt = (hour) => (data.clock ? (data.clock.findLast(([from]) => from <= hour) ?? data.clock[0])[1] : 0);
  function timeText(hour, parts) {
    if (!data.clock) return figure(hour);
    return new Date(Math.round((hour + shiftAt(hour)) * 3.6e6)).toLocaleString("en-GB", { timeZone: "UTC", ...parts });
  }
  const DAY = { weekday: "short", day: "numeric", month: "short" }, CLOCK = { hour: "2-digit", minute: "2-digit" };

  function ticks() {
    const least = ((view.to - view.from) * 78) / (width - LEFT);
    const step = data.clock ? ([0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168].find((hours) => hours >= least) ?? 24 * roundStep(least / 24)) : roundStep(least);
    const marks = [];
    for (let count = Math.ceil((view.from + shiftAt(view.from)) / step); ; count++) {
      const local = count * step, hour = local - shiftAt(local - shiftAt(view.from));
      if (hour > view.to) return marks;
      const isDay = Boolean(data.clock) && local % 24 === 0;
      marks.push({ hour, isDay, text: timeText(hour, isDay ? DAY : CLOCK) });
    }
  }

  function frame(svg, height, marks) {
    clear(svg, width, height);
    for (const { hour, isDay, text } of marks) {
      draw(svg, "line", { class: isDay ? "grid day" : "grid", x1: x(hour), x2: x(hour), y1: TOP - 4, y2: height });
      const at = Math.min(x(hour), width - widthOf(text) / 2 - 1);
      draw(svg, "text", { class: isDay ? "" : "axis", x: at, y: TOP - 8, "text-anchor": "middle" }, text);
    }
  }

  function lane(svg, name, top, height) {
    draw(svg, "line", { class: "grid", x1: 0, x2: width - RIGHT, y1: top, y2: top });
    draw(svg, "text", { x: LEFT - 8, y: top + height / 2 + 4, "text-anchor": "end" }, fitted(name, LEFT - 10));
  }

  function bar(svg, kind, from, to, y, height) {
    if (!isInView(from, to) || to <= from) return {};
    return draw(svg, "rect", { class: kind, x: x(from), y, width: Math.max(1, x(to) - x(from)), height });
  }

  function closure(svg, what, from, to, y, height) {
    const when = (hour) => (hour < whole.from ? "before the plan" : hour > whole.to ? "after the plan" : timeText(hour, { ...DAY, ...CLOCK }));
    bar(svg, "closed", from, to, y, height).describe = () => `${what}\nfrom ${when(from)}\nto ${when(to)}`;
  }

  function describeStay(stay) {
    const table = byId("vessels"), titles = table.tHead.rows[0].cells;
    const cells = [...table.tBodies[0].rows[stay.index].cells].map((cell) => cell.textContent);
    return cells.flatMap((text, at) => (at === 0 ? [text] : text ? [`${titles[at].textContent}: ${text}`] : [])).join("\n");
  }

  function stayBar(svg, stay, from, to, y, height) {
    const kind = `stay${stay.is_pinned ? " pinned" : ""}${stay.is_faulty ? " faulty" : ""}${stay === found ? " found" : ""}`;
    const element = bar(svg, kind, from, to, y, height);
    if (!element.style) return;
    element.style.fill = colourOf(stay);
    // An outline would hide a bar this narrow.
    if (x(to) - x(from) < 4 && stay !== found) element.style.stroke = "none";
    element.describe = () => describeStay(stay);
  }

  function label(svg, choices, from, to, y) {
    const room = x(to) - x(from) - 4;
    if (room < 8) return;
    // A text that nearly fits is set smaller before it is cut short.
    const text = choices.find((choice) => widthOf(choice) <= room) ?? fitted(choices.at(-1), room / SMALLEST_TYPE);
    const size = `${Math.min(1, room / widthOf(text))}em`;
    if (text) draw(svg, "text", { x: (x(from) + x(to)) / 2, y, "text-anchor": "middle", "font-size": size }, text);
  }

  // At a discrete berth, each waiting vessel has a line of its own below the bars, as far as there are lines.
  function waitingLines(svg, shown) {
    const lastEnds = data.berths.map(() => Array(lanes.waitingLines).fill(-Infinity));
    for (const stay of shown.filter((one) => x(one.start) - x(one.arrival) > 1).sort((a, b) => a.arrival - b.arrival)) {
      const ends = lastEnds[stay.berth], free = ends.findIndex((end) => end < stay.arrival);
      const line = free < 0 ? ends.indexOf(Math.min(...ends)) : free, [top, height] = lanes.band(stay.berth, stay.hull);
      const foot = TOP + top + height, y = stay.hull ? foot - Math.min(height / 2, 4) : foot + 3 + 4 * line;
      ends[line] = stay.start;
      const rise = stay.start < view.to && !stay.hull ? `V${foot}` : "", mark = stay.hull && stay.arrival > view.from ? "m0 -3v6m0 -3" : "";
      const path = draw(svg, "path", { class: "waiting", d: `M${x(stay.arrival)} ${y}${mark}H${x(stay.start)}${rise}` });
      path.describe = () => describeStay(stay);
    }
  }

  function metreAxis(svg, berth, row) {
    const y = (metre) => TOP + lanes.band(row, [metre, metre])[0];
    draw(svg, "text", { x: 2, y: y(0) - 7, "font-weight": 600 }, fitted(berth.name, width / 2));
    for (const metre of lanes.metreMarks(row)) {
      draw(svg, "line", { class: "grid", x1: LEFT - 4, x2: width - RIGHT, y1: y(metre), y2: y(metre) });
      draw(svg, "text", { class: "axis", x: LEFT - 8, y: y(metre) + (metre ? 4 : 8), "text-anchor": "end" }, `${figure(metre)} m`);
    }
    for (const [low, high, depth] of berth.depths) {
      const stretch = draw(svg, "rect", { class: "depth", x: LEFT, y: y(low), width: width - LEFT - RIGHT, height: y(high) - y(low) });
      stretch.describe = () => `${figure(depth)} m deep\nfrom ${figure(low)} to ${figure(high)} m`;
      stretch.style.fillOpacity = 0.02 + 0.1 * (1 - berth.depths.filter((other) => other[2] <= depth).length / berth.depths.length);
    }
  }

  function drawStay(svg, stay) {
    const [below, barHeight] = lanes.band(stay.berth, stay.hull), top = TOP + below, middle = top + barHeight / 2;
    stayBar(svg, stay, stay.start, stay.end, top, barHeight);
    bar(svg, "tide", stay.work_end, stay.end, top + 1, Math.max(0, barHeight - 2));
    if (stay.due !== null) bar(svg, "late", Math.max(stay.due, stay.start), stay.end, top, Math.min(4, barHeight));
    const counts = stay.spells.map(([, , count]) => count).filter((count, turn, all) => count !== all[turn - 1]);
    for (const { from, to, count } of spellsOf(stay)) {
      // The missing share of the cranes is hatched out.
      const lost = (barHeight - 2) * (1 - count / counts[0]);
      if (lost > 0) bar(svg, "short", from, to, top + barHeight - 1 - lost, lost);
    }
    const pin = stay.is_pinned ? "◆ " : "", cranes = `${counts.join("→")} crane${counts.at(-1) === 1 ? "" : "s"}`;
    const hasTwoLines = stay.cranes && barHeight >= 28;
    if (barHeight >= 12) label(svg, [pin + stay.name, stay.name], stay.start, stay.end, middle + (hasTwoLines ? -1 : 4));
    if (hasTwoLines) label(svg, [cranes, counts.join("→")], stay.start, stay.end, middle + 12);
  }

  function drawBerths(shown, marks) {
    const svg = byId("berths"), height = TOP + lanes.height;
    frame(svg, height, marks);
    const hatch = draw(svg, "pattern", { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" });
    draw(hatch, "rect", { width: 6, height: 6, fill: "#eef1f4" });
    draw(hatch, "rect", { width: 2, height: 6, fill: "#8793a0" });
    data.berths.forEach((berth, row) => {
      const [top, barHeight] = lanes.band(row);
      berth.metres ? metreAxis(svg, berth, row) : lane(svg, berth.name, TOP + top - 4, barHeight + 8);
      for (const [from, to, ...metres] of berth.closed) {
        const [below, reach] = lanes.band(row, metres.length ? metres : null), part = metres.length ? ` from ${metres.map(figure).join(" to ")} m` : "";
        closure(svg, `Berth ${berth.name} is closed${part}`, from, to, TOP + below, reach);
      }
    });
    for (const stay of shown) drawStay(svg, stay);
    waitingLines(svg, shown);
    if (data.now !== null && isInView(data.now, data.now)) {
      draw(svg, "path", { class: "now", d: `M${x(data.now)} ${TOP}V${height}` });
      draw(svg, "text", { x: x(data.now) + 4, y: height - 3 }, "now");
    }
  }

  // Turns changes by time into the running total after each.
  function levels(changes, level) {
    const points = [[-Infinity, level]];
    for (const [at, change] of changes.sort((a, b) => a[0] - b[0])) {
      if (at - points.at(-1)[0] < 1e-6) points.pop();
      points.push([at, (level += change)]);
    }
    return points;
  }
  const inUse = levels(stays.flatMap(spellsOf).flatMap(({ from, to, count }) => [[from, count], [to, -count]]), 0);
  const outAt = (hour) => new Set(data.outages.filter(([, from, to]) => from <= hour && hour < to).map(([crane]) => crane)).size;
  const inService = [-Infinity, ...data.outages.flatMap(([, from, to]) => [from, to]).sort((a, b) => a - b)].map((at) => [at, data.cranes - outAt(at)]);
  const mostCranes = inUse.reduce((most, [, level]) => Math.max(most, level), Math.max(1, data.cranes));

  function drawUse(marks) {
    const svg = byId("use"), height = 140, y = (cranes) => height - 6 - (cranes / mostCranes) * (height - TOP - 12);
    const levelAt = (points, hour) => points.findLast(([at]) => at <= hour)[1];
    const within = (points) => [[view.from, levelAt(points, view.from)], ...points.filter(([at]) => isInView(at, at)), [view.to, levelAt(points, view.to)]];
    frame(svg, height, marks);
    for (const cranes of new Set([0, Math.round(mostCranes / 2), mostCranes])) lane(svg, `${cranes}`, y(cranes), 0);
    draw(svg, "path", { class: "use", d: `${stairs(within(inUse), x, y)}V${y(0)}H${LEFT}Z` });
    draw(svg, "path", { class: "capacity", d: stairs(within(inService), x, y) });
    draw(svg, "rect", { x: LEFT, y: TOP, width: width - LEFT - RIGHT, height, fill: "transparent" }).describe = (event) => {
      const hour = hourAt(event, svg);
      return `${timeText(hour, { ...DAY, ...CLOCK })}\n${levelAt(inUse, hour)} of ${levelAt(inService, hour)} cranes in use`;
    };
  }

  function drawCranes(shown, marks) {
    const svg = byId("cranes"), rowHeight = clamp(480 / data.cranes, 3, 18), top = (crane) => TOP + (crane - 1) * rowHeight;
    frame(svg, top(data.cranes + 1) + 4, marks);
    const every = Math.max(1, roundStep(13 / rowHeight));
    for (let crane = every; crane <= data.cranes; crane += every) lane(svg, `${crane}`, top(crane), rowHeight);
    for (const [crane, from, to] of data.outages) closure(svg, `Crane ${crane} is out of service`, from, to, top(crane), rowHeight);
    for (const stay of shown) {
      for (const { from, to, runs } of spellsOf(stay)) {
        for (const [first, last] of runs) {
          const height = (last - first + 1) * rowHeight;
          stayBar(svg, stay, from, to, top(first), height);
          if (height >= 12) label(svg, [stay.name], from, to, top(first) + height / 2 + 4);
        }
      }
    }
  }

  function drawAll() {
    isDue = false;
    width = roomFor(byId("berths"));
    const marks = ticks(), shown = stays.filter((stay) => isInView(Math.min(stay.arrival, stay.start), stay.end));
    drawBerths(shown, marks);
    if (byId("use")) drawUse(marks), drawCranes(shown, marks);
    const slack = whole.to - whole.from - (view.to - view.from), parts = { ...DAY, year: "numeric", ...CLOCK };
    const [from, to] = [view.from, view.to].map((hour) => timeText(Math.round(hour), parts));
    const share = shown.length < stays.length ? `, ${figure(shown.length)} of ${figure(stays.length)} vessels` : "";
    byId("shown").textContent = `${data.clock ? "" : "hours "}${from} to ${to}${share}`;
    byId("pan").disabled = slack < 1e-6;
    byId("pan").value = slack < 1e-6 ? 0 : (10000 * (view.from - whole.from)) / slack;
  }

  function look(from, hours) {
    hours = clamp(hours, Math.min(SHORTEST_VIEW, whole.to - whole.from), whole.to - whole.from);
    from = clamp(from, whole.from, whole.to - hours);
    view = { from, to: from + hours };
    if (!isDue) requestAnimationFrame(drawAll);
    isDue = true;
  }

  function hourAt(event, svg) {
    const box = svg.getBoundingClientRect(), pixel = ((event.clientX - box.left) * width) / box.width;
    return view.from + ((pixel - LEFT) / (width - LEFT - RIGHT)) * (view.to - view.from);
  }

  const zoom = (factor, about = (view.from + view.to) / 2) => look(about - (about - view.from) * factor, (view.to - view.from) * factor);

  // The width of the view, in hours, at which a typical stay has room for its name.
  function readableHours() {
    const lengths = stays.map((stay) => stay.end - stay.start).sort((a, b) => a - b);
    return ((lengths[lengths.length >> 1] || 1) * (roomFor(byId("berths")) - LEFT)) / STAY_WIDTH;
  }

  function goTo(stay) {
    const hours = Math.min(view.to - view.from, readableHours());
    found = stay;
    stay ? look((stay.start + stay.end - hours) / 2, hours) : zoom(1);
  }

  byId("zoom-in").onclick = () => zoom(0.5);
  byId("zoom-out").onclick = () => zoom(2);
  byId("zoom-all").onclick = () => look(whole.from, Infinity);
  byId("pan").oninput = ({ target }) => {
    const hours = view.to - view.from;
    look(whole.from + (target.value / 10000) * (whole.to - whole.from - hours), hours);
  };
  byId("find").oninput = ({ target }) => {
    const text = target.value.trim().toLowerCase(), name = (stay) => stay.name.toLowerCase();
    const stay = text && (stays.find((one) => name(one) === text) ?? stays.find((one) => name(one).includes(text)));
    target.classList.toggle("unknown", Boolean(text) && !stay);
    goTo(stay);
  };
  byId("vessels").tBodies[0].onclick = ({ target }) => {
    if (getSelection().toString()) return;
    goTo(stays[target.closest("tr").sectionRowIndex]);
    scrollTo({ top: 0 });
  };
  for (const svg of document.querySelectorAll(".timeline")) {
    let grabbed = null;
    svg.onpointerdown = (event) => {
      grabbed = hourAt(event, svg);
      svg.setPointerCapture(event.pointerId);
    };
    svg.onpointermove = (event) => grabbed === null || look(view.from + grabbed - hourAt(event, svg), view.to - view.from);
    svg.onpointerup = svg.onpointercancel = () => (grabbed = null);
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoom(Math.exp(clamp(event.deltaY, -60, 60) / 150), hourAt(event, svg));
    };
    svg.addEventListener("wheel", onWheel, { passive: false });
  }
  addEventListener("resize", () => zoom(1));

  // A short plan opens whole, and a long one on its first days, or around the time of replanning.
  const hours = readableHours();
  if (stays.length > 80 && 1.5 * hours < whole.to - whole.from) look(data.now === null ? whole.from : data.now - hours / 5, hours);
  drawAll();
})();
