"use strict";

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));
/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
/** @type {<T>(list: T[]) => T} */
const lastOf = (list) => list[list.length - 1];
const FIGURES = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
/** @param {number} value */
const figure = (value) => FIGURES.format(value + 0);

/**
 * Adds an SVG element. Names only ever enter the page as text content.
 * @type {(parent: Node, tag: string, attributes?: Record<string, string | number>, text?: string) => SVGElement}
 */
const draw = (parent, tag, attributes = {}, text = "") => {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const name in attributes) element.setAttribute(name, `${attributes[name]}`);
  if (text) element.textContent = text;
  return parent.appendChild(element);
};

/**
 * Makes an HTML element. Its children may be text, which stays text.
 * @type {(tag: string, ...children: (Node | string)[]) => HTMLElement}
 */
const element = (tag, ...children) => {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
};

/** @param {Element} svg */
const roomFor = (svg) => Math.max(320, svg.parentElement?.clientWidth ?? 0);

/** @type {(svg: Element, width: number, height: number) => void} */
const clear = (svg, width, height) => {
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
};

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
ruler.font = "12px system-ui, sans-serif";
const widths = new Map();
/** @type {(text: string) => number} */
const widthOf = (text) => widths.get(text) ?? widths.set(text, ruler.measureText(text).width).get(text);

/**
 * Shortens a text to fit, keeping its end, which tells a vessel's second call from its first. May return nothing.
 * @type {(text: string, room: number) => string}
 */
const fitted = (text, room) => {
  if (room < 12) return "";
  if (widthOf(text) <= room) return text;
  const signs = [...text];
  for (let kept = Math.min(signs.length - 1, Math.floor(room / 4)); kept > 3; kept--) {
    const tail = /\d\)?$/.test(text) ? Math.min(3, kept - 3) : 0;
    const short = `${signs.slice(0, kept - tail).join("")}…${signs.slice(signs.length - tail).join("")}`;
    if (widthOf(short) <= room) return short;
  }
  return "";
};

/**
 * Rounds up to 1, 2 or 5 times a power of ten.
 * @param {number} least
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least * 0.999) ?? 10);
}

/** @type {(points: Point[], x: (at: number) => number, y: (value: number) => number) => string} */
const stairs = (points, x, y) => points.map(([at, value], index) => (index ? `H${x(at)}V${y(value)}` : `M${x(at)} ${y(value)}`)).join("");

/**
 * An element with a `describe` function shows its text on hover.
 * @param {PointerEvent} event
 */
function showDetails(event) {
  const box = byId("details"), describe = /** @type {Element} */ (event.target).describe;
  box.hidden = !describe;
  if (!describe) return;
  box.textContent = describe(event);
  box.style.left = `${clamp(event.clientX + 14, 0, innerWidth - box.offsetWidth - 20)}px`;
  const below = event.clientY + 16;
  box.style.top = `${below + box.offsetHeight < innerHeight ? below : event.clientY - box.offsetHeight - 10}px`;
}
addEventListener("pointermove", showDetails);
addEventListener("pointerdown", showDetails);
addEventListener("scroll", () => (byId("details").hidden = true), true);
