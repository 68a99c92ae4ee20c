// What the server sends, as view.py and board.py make it. Times are hours of the instance's calendar.

interface CallView {
  id: string;
  length: number | null;
  needs_cranes: boolean;
  // The most that it is to have, or those that work it now.
  cranes: number;
  moves_per_crane_hour: number | null;
  // These two are by the form's names, and leave out what is not stated.
  times: Record<string, number>;
  facts: Fields;
  crane_numbers: string;
  notes: string;
  has_begun: boolean;
  is_fixed: boolean;
}

interface Finding {
  rule: string;
  message: string;
  vessels: string[];
  span: Span | null;
}

// The calls are in the order of the chart's stays.
interface PlanView {
  chart: ChartData;
  calls: CallView[];
  berths: string[];
  sections: string[];
  closure_keys: string[][];
  outage_keys: string[];
  findings: Finding[];
  warnings: Finding[];
  finding_count: number;
  cost: number;
  parts: [name: string, cost: number][];
  hours_in_port: number;
  step_hours: number;
  step_metres: number;
}

interface Proposal {
  outcome: string | null;
  notes: string[];
  assumptions: string[];
  best: { key: string; plan: PlanView; moves: { id: string; text: string; is_moved: boolean }[]; bill: string } | null;
}

interface View {
  version: string;
  revision: number;
  name: string;
  plan: PlanView;
  proposal: Proposal | null;
  moves_per_crane_hour: number | null;
  undo: string | null;
  redo: string | null;
  news: string[];
  details: string[];
}

type Fields = Record<string, string | string[] | number | boolean | null>;
