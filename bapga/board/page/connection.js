const IDLE_POLL_MS = 1500, BUSY_POLL_MS = 200;
const OFFLINE = "The server does not answer, so nothing can be changed. All earlier changes are saved: start bapga serve again, and open the address that it prints.";

// Talks to the server. Changes are sent one at a time, each on the revision that the last one left.
class Connection {
  token = new URLSearchParams(location.search).get("token") ?? "";
  /** @type {View | null} */
  view = null;
  /** @type {Promise<unknown>} */
  #queue = Promise.resolve();
  #timer = 0;
  // How many steps this tab may undo and redo before it reaches another tab's. Those before its opening are anyone's.
  #ownSteps = { undo: Infinity, redo: Infinity };

  /** @param {(view: View) => void} onView @param {() => boolean} isBusy Whether a new view would disturb the planner. */
  constructor(onView, isBusy) {
    this.onView = onView;
    this.isBusy = isBusy;
  }

  /**
   * Returns the answer's data, or null if it has none. Throws an Error with the server's reason if it refuses.
   * @param {string} method @param {string} path @param {Record<string, string | number>} query @param {Fields | File} [data]
   */
  async request(method, path, query = {}, data = undefined) {
    const address = `${path}?${new URLSearchParams(Object.entries(query).map(([key, value]) => [key, `${value}`]))}`;
    const headers = { Authorization: `Bearer ${this.token}`, "Content-Type": data instanceof File ? "application/octet-stream" : "application/json" };
    const response = await fetch(address, { method, headers, body: data instanceof File ? data : data && JSON.stringify(data) }).catch(() => null);
    const answer = response && response.status !== 204 ? await response.json().catch(() => null) : null;
    const lost = !response ? OFFLINE : response.status === 401 ? answer.detail : "";
    byId("offline").textContent = lost;
    byId("offline").hidden = !lost;
    if (response?.ok) return answer;
    throw new Error(lost || (typeof answer?.detail === "string" ? answer.detail : "The server failed; its terminal shows why."));
  }

  /**
   * Sends a change once those before it are done, and resolves to the reason for a refusal, or to "".
   * `dataFor` is called only then, so that it sees their effect. If it returns null, nothing is sent.
   * @param {string} action @param {() => Fields | File | null | undefined} dataFor @param {Record<string, string>} query
   * @returns {Promise<string>}
   */
  send(action, dataFor = () => undefined, query = {}) {
    const sent = this.#queue.then(async () => {
      const data = dataFor();
      if (data === null) return "";
      try {
        this.#take(await this.request("POST", `/api/${action}`, { revision: this.view?.revision ?? 0, ...query }, data), action);
        return "";
      } catch (error) {
        await this.#fetchView();
        return /** @type {Error} */ (error).message;
      }
    });
    this.#queue = sent.catch(reportError);
    return sent;
  }

  /** @param {"undo" | "redo"} action */
  isOwn(action) {
    return this.#ownSteps[action] > 0;
  }

  // Follows the solver, and what other tabs do.
  poll() {
    this.#queue = this.#queue.then(() => (this.isBusy() ? this.#pollLater() : this.#fetchView())).catch(reportError);
  }

  async #fetchView() {
    const view = await this.request("GET", "/api/view", { known: this.view?.version ?? "" }).catch(() => null);
    if (view && !this.isBusy()) this.#take(view);
    else this.#pollLater();
  }

  /** @param {View} view @param {string} [action] This tab's own action, if the view is the answer to it. */
  #take(view, action) {
    const { undo, redo } = this.#ownSteps;
    if (this.view && view.revision !== this.view.revision) {
      if (action === "undo") this.#ownSteps = { undo: Math.max(0, undo - 1), redo: redo + 1 };
      else if (action === "redo") this.#ownSteps = { undo: undo + 1, redo: Math.max(0, redo - 1) };
      else this.#ownSteps = ["edit", "load", "accept"].includes(action ?? "") ? { undo: undo + 1, redo: 0 } : { undo: 0, redo: 0 };
    }
    this.view = view;
    this.#pollLater();
    this.onView(view);
  }

  #pollLater() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.poll(), this.view?.proposal?.outcome === null ? BUSY_POLL_MS : IDLE_POLL_MS);
  }
}
