const LONG_STEP = 6;

/**
 * The change that takes a stay up or down: along a continuous berth as far as that goes, and then to the next berth.
 * @param {Board} board @param {Stay} stay @param {number} steps
 * @returns {Fields | null}
 */
function sideways(board, stay, steps) {
  const { berths, step_metres: marks } = board.plan;
  const metre = stay.hull && clamp(stay.hull[0] + steps * marks, 0, board.lastMetre(stay, stay.berth)), row = stay.berth + Math.sign(steps);
  if (stay.hull && metre !== stay.hull[0]) return { metre };
  return row in berths ? { berth: berths[row], metre: steps > 0 ? 0 : board.lastMetre(stay, row) } : null;
}

/**
 * Makes everything that the mouse does on the chart possible by keyboard.
 * @param {Board} board
 */
function wireKeys(board) {
  /** @param {number} turn */
  function chooseNeighbour(turn) {
    const { stays, found, axis } = board.timeline, first = Math.max(0, stays.findIndex((stay) => stay.end > axis.from));
    board.choose(board.callOf(stays[found ? clamp(found.index + turn, 0, stays.length - 1) : first]).id, true);
    byId("berths").focus({ preventScroll: true });
  }

  /** @param {number} more */
  const changeCranes = (more) =>
    board.changeVessel((stay) => {
      const { cranes } = board.callOf(stay);
      return cranes && cranes + more ? { cranes: cranes + more } : null;
    });

  addEventListener("keydown", (event) => {
    const target = /** @type {Element} */ (event.target), key = event.key.toLowerCase(), steps = event.shiftKey ? LONG_STEP : 1;
    if (document.querySelector("dialog[open]") || event.altKey) return;
    if (key === "escape" || (key === "enter" && target.id === "find")) {
      if (!board.dragging.isActive && target.id === "berths") board.choose(null);
      board.dragging.giveUp();
      showMessage("");
      return byId("berths").focus({ preventScroll: true });
    }
    if (target.matches("input:not([type=checkbox]), select")) return;
    /** @type {Record<string, () => unknown>} */
    const commands = { z: () => board.step(event.shiftKey ? "redo" : "undo"), y: () => board.step("redo") };
    /** @type {Record<string, () => unknown>} */
    const anywhere = { n: () => chooseNeighbour(1), b: () => chooseNeighbour(-1), o: () => board.optimise() };
    /** @type {Record<string, () => unknown>} */
    const onChart = {
      arrowleft: () => board.changeVessel((stay) => ({ hour: stay.start - steps * board.plan.step_hours })),
      arrowright: () => board.changeVessel((stay) => ({ hour: stay.start + steps * board.plan.step_hours })),
      arrowup: () => board.changeVessel((stay) => sideways(board, stay, -steps)),
      arrowdown: () => board.changeVessel((stay) => sideways(board, stay, steps)),
      "+": () => changeCranes(1),
      "-": () => changeCranes(-1),
      "=": () => onChart["+"](),
      p: () => board.togglePin(),
      delete: () => board.cancelCall(),
      enter: () => fieldOf(byId("vessel"), "berth").focus(),
    };
    const isOnChart = board.timeline.found && (target.id === "berths" || target === document.body);
    const action = event.ctrlKey || event.metaKey ? commands[key] : (anywhere[key] ?? (isOnChart ? onChart[key] : null));
    if (!action) return;
    event.preventDefault();
    action();
  });
}
