// Says why the chosen vessel waits, is late or lies off its place. The server works that out only when it is asked.
class CausesPanel {
  #asked = "";

  /** @param {Board} board */
  constructor(board) {
    this.board = board;
  }

  /** @param {string} vessel Its id, or "" for none. */
  async show(vessel) {
    const { view, connection } = this.board, proposal = view.proposal?.best?.key ?? "";
    const asked = JSON.stringify([vessel, view.revision, proposal, Boolean(view.proposal)]);
    if (asked === this.#asked) return;
    // The old text stays while the same vessel's new one is fetched, so that the form does not jump.
    if (!this.#asked.startsWith(`[${JSON.stringify(vessel)},`)) this.#fill(null, vessel);
    this.#asked = asked;
    const answer = vessel ? await connection.request("GET", "/api/causes", { vessel, proposal }).catch(() => null) : null;
    if (asked === this.#asked) this.#fill(answer, vessel);
  }

  /** @param {{ text: string, can_be_sooner: boolean } | null} answer @param {string} vessel */
  #fill(answer, vessel) {
    byId("causes").textContent = answer?.text ?? "";
    byId("on-arrival").hidden = !answer?.can_be_sooner || Boolean(this.board.view.proposal);
    byId("on-arrival").onclick = () => this.board.optimise({ on_arrival: vessel });
  }
}
