/** @param {number} change */
const signed = (change) => `${change > 0 ? "+" : "−"}${figure(Math.abs(change))}`;

/**
 * Shows the cost, the verdict and the tools. `costBefore` is what the cost is compared with.
 * @param {Board} board @param {number} costBefore
 */
function showHeader({ view, plan }, costBefore) {
  const change = Math.abs(plan.cost - costBefore) < 0.005 ? 0 : plan.cost - costBefore;
  document.title = `${view.name}: planning board`;
  byId("name").textContent = byId("name").title = view.name;
  byId("cost-title").textContent = view.proposal?.best ? "Proposed" : "Cost";
  byId("cost").textContent = figure(plan.cost);
  byId("cost-change").textContent = change ? signed(change) : "";
  byId("cost-change").className = change > 0 ? "worse" : plan.finding_count ? "" : "better";
  const warned = plan.warnings.length ? `, ${counted(plan.warnings.length, "warning")}` : "";
  byId("verdict").textContent = `${plan.finding_count ? counted(plan.finding_count, "problem") : "Valid"}${warned}`;
  byId("verdict").className = plan.finding_count ? "invalid" : warned && "warned";
  for (const button of document.querySelectorAll("button")) if (button.matches(".edits")) button.disabled = Boolean(view.proposal);
  for (const [id, label] of /** @type {const} */ ([["undo", view.undo], ["redo", view.redo]])) {
    buttonById(id).disabled ||= !label;
    byId(id).title = label ?? "";
  }
}

/**
 * Shows the proposal, the problems, the news and the cost's parts.
 * @param {Board} board
 */
function showPanel(board) {
  const { view, plan } = board, more = plan.finding_count - plan.findings.length;
  showProposal(board);
  const findings = [...plan.findings, ...plan.warnings].map(({ message, vessels }) => element("li", buttonFor(() => board.choose(lastOf(vessels) ?? null, true), message)));
  byId("findings").replaceChildren(...findings, more ? `and ${figure(more)} more` : "");
  partOf(byId("problems"), "h2").textContent = plan.finding_count ? "Problems" : "Warnings";
  byId("problems").hidden = !findings.length;
  byId("news-lines").replaceChildren(...view.news.map((line) => element("li", line)));
  byId("news-details").replaceChildren(...view.details.map((line) => element("li", line)));
  byId("news-more").hidden = !view.details.length;
  byId("news").hidden = !view.news.length && !view.details.length;
  byId("port-hours").textContent = `with ${figure(plan.hours_in_port)} hours in port`;
  byId("parts").replaceChildren(...plan.parts.map(([name, value]) => element("tr", element("th", name), element("td", figure(value)))));
}

/** @param {Board} board */
function showProposal(board) {
  const { proposal, plan } = board.view, best = proposal?.best, isRunning = proposal?.outcome === null;
  document.body.classList.toggle("proposed", Boolean(proposal));
  byId("optimise").hidden = Boolean(proposal);
  byId("proposal").hidden = !proposal;
  byId("former-key").hidden = !best?.moves.length;
  if (!proposal) return;
  byId("progress").textContent = isRunning ? "searching…" : best ? proposal.outcome : "";
  byId("saving").textContent = best ? savingText(plan, best.plan, best.moves) : (proposal.outcome ?? "");
  byId("bill").textContent = best?.bill ?? "";
  buttonById("accept").disabled = !best;
  byId("stop").hidden = !isRunning;
  byId("proposal-notes").replaceChildren(...proposal.notes.filter((note) => !best?.plan.warnings.some(({ message }) => message === note)).map((note) => element("li", note)));
  byId("assumptions").replaceChildren(...proposal.assumptions.map((text) => element("li", text)));
  byId("assumed").hidden = !proposal.assumptions.length;
  /** @param {{ id: string, text: string }} move */
  const line = ({ id, text }) => element("li", buttonFor(() => board.choose(id, true), element("b", board.stayOf(id)?.name ?? id), `: ${text}`));
  byId("moves").replaceChildren(...(best?.moves.slice(0, 300).map(line) ?? []));
}

/** @param {PlanView} before @param {PlanView} after @param {{ is_moved: boolean }[]} changes */
function savingText(before, after, changes) {
  const moves = changes.filter((one) => one.is_moved).length, others = changes.length - moves;
  const saving = before.cost - after.cost, share = before.cost ? ` (${((100 * Math.abs(saving)) / before.cost).toFixed(1)}%)` : "";
  const cost = Math.abs(saving) < 0.005 ? "costs the same" : saving > 0 ? `saves ${figure(saving)}${share}` : `costs ${figure(-saving)} more${share}`;
  const mends = before.finding_count ? `, mends ${counted(before.finding_count, "problem")}` : "";
  const cranes = others ? ` It changes only the cranes of ${counted(others, "vessel")}.` : "";
  return moves || mends || others ? `It moves ${counted(moves, "vessel")}${mends} and ${cost}.${cranes}` : "It moves nothing.";
}
