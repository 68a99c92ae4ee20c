// The data that chart_data.py makes for the charts. Times are hours of the instance's calendar.

type Span = [from: number, to: number];
type Point = [at: number, value: number];

interface BerthData {
  name: string;
  closed: [from: number, to: number, ...metres: number[]][];
  metres: number | null;
  depths: [low: number, high: number, depth: number][];
  sections: [name: string, low: number, high: number][];
}

interface Stay {
  index: number;
  name: string;
  berth: number;
  hull: Span | null;
  arrival: number;
  start: number;
  work_end: number;
  end: number;
  due: number | null;
  // The most at once.
  cranes: number;
  spells: [from: number, runs: Span[], count: number][];
  is_pinned: boolean;
  is_faulty: boolean;
  // Its place among the services.
  service: number | null;
}

interface SearchData {
  best: Point[];
  bound: Point[];
  islands: { number: number; costs: Point[]; arrivals: [seconds: number, cost: number, sources: number[]][] }[];
}

interface ChartData {
  span: Span;
  clock: Point[] | null;
  now: number | null;
  cranes: number;
  is_variable: boolean;
  shifts: [from: number, to: number, available: number, ordered: number, work: Span[]][];
  services: string[];
  berths: BerthData[];
  outages: [crane: number, from: number, to: number][];
  columns: string[];
  stays: unknown[][];
  search: SearchData | null;
}

interface Tick {
  hour: number;
  isDay: boolean;
  text: string;
}

// What a page adds to the charts.
interface ChartHooks {
  describe(stay: Stay): string;
  colourIndex?(stay: Stay): number;
  margin?: number;
  // The height that the berths should keep within, in pixels.
  berthRoom?(): number;
  afterDrawing?(): void;
  found?(stay: Stay): void;
  // Returns whether the page takes this press for itself. Otherwise it drags the view.
  takesPress?(event: PointerEvent): boolean;
}

interface Element {
  describe?: (event: MouseEvent) => string;
  stay?: Stay;
}
