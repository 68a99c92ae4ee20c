/** @type {(action: (event: MouseEvent) => void, ...children: (Node | string)[]) => HTMLElement} */
const buttonFor = (action, ...children) => Object.assign(element("button", ...children), { type: "button", onclick: action });

/** @param {string} id */
const buttonById = (id) => /** @type {HTMLButtonElement} */ (byId(id));

/** @type {(parent: Element, selector: string) => HTMLElement} */
const partOf = (parent, selector) => /** @type {HTMLElement} */ (parent.querySelector(selector));

/** @type {(form: Element, name: string) => HTMLInputElement} */
const fieldOf = (form, name) => /** @type {HTMLInputElement} */ (partOf(form, `[name=${name}]`));

/** @type {(form: Element, name: string, isShown: boolean) => void} */
const showField = (form, name, isShown) => {
  const field = fieldOf(form, name);
  /** @type {HTMLElement} */ (field.parentElement).hidden = field.disabled = !isShown;
};

/**
 * A form's values by name: a number, a text, several choices, true or false, or null for an empty field.
 * @type {(form: Element) => Fields}
 */
const valuesOf = (form) => {
  const fields = /** @type {NodeListOf<HTMLInputElement>} */ (form.querySelectorAll("[name]:enabled"));
  /** @param {HTMLInputElement} field */
  const valueOf = (field) => (field.type === "checkbox" ? field.checked : field.value === "" ? null : field.type === "number" ? field.valueAsNumber : field.value);
  /** @param {Element} field */
  const choicesOf = (field) => field instanceof HTMLSelectElement && field.multiple && [...field.selectedOptions].map(({ value }) => value);
  return Object.fromEntries([...fields].map((field) => [field.name, choicesOf(field) || valueOf(field)]));
};

/**
 * Multiplies the values that are amounts of work, to turn crane-hours into moves or back.
 * @type {(values: Fields, factor: number) => Fields}
 */
const withWorkTimes = (values, factor) => {
  /** @type {(name: string, value: Fields[string]) => Fields[string]} */
  const scaled = (name, value) => (name.startsWith("crane_hours") && typeof value === "number" ? Number((value * factor).toPrecision(12)) : value);
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, scaled(name, value)]));
};

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * Shows why something was not done, until the next change or a click on it.
 * @param {string} text
 */
function showMessage(text) {
  byId("message").textContent = text;
  byId("message").hidden = !text;
}
