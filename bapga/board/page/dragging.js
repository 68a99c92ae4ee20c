// A press becomes a drag once the pointer has moved so many pixels. Within so many of the chart's side, the view moves.
const DRAG_THRESHOLD = 4, EDGE = 12;
// The pixels by which a hand may stray in a long drag.
const SIDEWAYS_SLIP = 10;

// Drags a stay. Only an outline follows the pointer, so its speed does not depend on the size of the plan.
class Dragging {
  /** @type {{ stay: Stay, x: number, y: number, hours: number, pixels: number } | null} */
  #grip = null;
  /** @type {{ row: number, metre: number | null, start: number } | null} */
  #target = null;
  /** @type {PointerEvent | null} */
  #pointer = null;

  /** @param {Board} board */
  constructor(board) {
    this.board = board;
    this.svg = byId("berths");
    this.svg.addEventListener("pointermove", (event) => this.#follow(event));
    this.svg.addEventListener("pointerup", () => this.#drop());
    this.svg.addEventListener("pointercancel", () => this.giveUp());
  }

  get isActive() {
    return this.#grip !== null;
  }

  /**
   * Chooses the stay under the pointer and takes hold of it. Returns whether there is one.
   * @param {PointerEvent} event
   */
  press(event) {
    const { stay } = /** @type {Element} */ (event.target), { board } = this;
    if (!stay || event.button !== 0) return false;
    event.preventDefault();
    this.svg.focus({ preventScroll: true });
    if (event.currentTarget === this.svg) {
      const { axis, lanes } = board.timeline, hours = axis.hourAt(event, this.svg) - stay.start;
      this.#grip = { stay, x: event.clientX, y: event.clientY, hours, pixels: this.#yOf(event) - lanes.band(stay.berth, stay.hull)[0] };
      this.svg.setPointerCapture(event.pointerId);
    }
    board.choose(board.callOf(stay).id);
    return true;
  }

  giveUp() {
    this.#grip = this.#target = this.#pointer = null;
    byId("preview")?.remove();
  }

  // Draws the outline, also after the chart was drawn anew.
  drawPreview() {
    byId("preview")?.remove();
    if (!this.#grip || !this.#target) return;
    const { stay } = this.#grip, { row, metre, start } = this.#target, { axis, lanes, data } = this.board.timeline;
    const [top, height] = lanes.band(row, metre === null ? null : [metre, metre + (this.board.callOf(stay).length ?? 0)]);
    const group = draw(this.svg, "g", { id: "preview" }), left = axis.x(start);
    draw(group, "rect", { x: left, y: TOP + top, width: Math.max(2, axis.x(start + stay.end - stay.start) - left), height });
    const text = `${data.berths[row].name}${metre === null ? "" : `, ${figure(metre)} m`}, ${axis.clock ? "" : "hour "}${axis.text(start)}`;
    draw(group, "text", { x: Math.min(left, axis.width - 1.2 * widthOf(text) - RIGHT), y: top > 14 ? TOP + top - 4 : TOP + top + height + 13 }, text);
  }

  /** @param {PointerEvent} event */
  #yOf(event) {
    const box = this.svg.getBoundingClientRect();
    return ((event.clientY - box.top) * this.board.timeline.axis.width) / box.width - TOP;
  }

  /** @param {PointerEvent} event */
  #follow(event) {
    const grip = this.#grip, { board } = this;
    if (!grip || (!this.#target && Math.hypot(event.clientX - grip.x, event.clientY - grip.y) < DRAG_THRESHOLD)) return;
    const obstacle = board.obstacleToMoving(grip.stay);
    if (obstacle) {
      this.giveUp();
      return showMessage(obstacle);
    }
    const { axis, lanes, data } = board.timeline, { step_hours: step, step_metres: marks } = board.plan, y = this.#yOf(event);
    const { row } = lanes.placeAt(y), quay = data.berths[row].metres, length = board.callOf(grip.stay).length ?? 0;
    const held = grip.stay.hull ? grip.pixels / lanes.pixelsPerMetre : length / 2;
    // A drag in time should not change the metre by a slip of the hand, nor a drag across the berths the start.
    const slip = Math.abs(y - grip.pixels - lanes.band(grip.stay.berth, grip.stay.hull)[0]), isSideways = slip < Math.max(DRAG_THRESHOLD, Math.min(SIDEWAYS_SLIP, Math.abs(event.clientX - grip.x) / 4));
    const dragged = clamp(Math.round((lanes.placeAt(y).metre - held) / marks) * marks, 0, board.lastMetre(grip.stay, row));
    const metre = grip.stay.hull && row === grip.stay.berth && isSideways ? grip.stay.hull[0] : dragged;
    const hour = clamp(axis.hourAt(event, this.svg), axis.from, axis.to) - grip.hours;
    const start = Math.abs(axis.x(hour + grip.hours) - axis.x(grip.stay.start + grip.hours)) < DRAG_THRESHOLD ? grip.stay.start : Math.round(hour / step) * step;
    this.#target = { row, metre: quay ? metre : null, start };
    if (!this.#pointer) requestAnimationFrame(() => this.#scrollAtEdge());
    this.#pointer = event;
    this.drawPreview();
  }

  #scrollAtEdge() {
    const pointer = this.#pointer, { timeline } = this.board;
    this.#pointer = null;
    if (!pointer) return;
    const box = byId("charts").getBoundingClientRect(), { axis } = timeline;
    const across = Number(pointer.clientX > box.left + axis.width - EDGE) - Number(pointer.clientX < box.left + axis.left - EDGE);
    const down = Number(pointer.clientY > box.bottom - EDGE) - Number(pointer.clientY < box.top + 3 * EDGE);
    if (across) timeline.look(axis.from + (across * axis.hours) / 120, axis.hours);
    byId("charts").scrollBy(0, 8 * down);
    if (across || down) this.#follow(pointer);
  }

  async #drop() {
    const grip = this.#grip, target = this.#target, { board } = this;
    this.#grip = this.#target = this.#pointer = null;
    // The outline stays until the answer is drawn, so that the stay does not jump back meanwhile.
    if (grip && target) await board.changeVessel(() => ({ berth: board.plan.berths[target.row], metre: target.metre, hour: target.start }));
    if (!this.#grip) byId("preview")?.remove();
  }
}
