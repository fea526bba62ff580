// The types that the panel's modules name in their JSDoc comments. Only the type check reads this.

type Value = number | string | boolean | null;
type Signals = Record<string, any>;
type Span = [number, number];

type Attributes = Record<string, any>;
type Child = View | string | number | boolean | null | undefined | Child[];
interface View {
  tag: string;
  attributes: Attributes;
  children: Child[];
}
interface Size {
  width: number;
  height: number;
}

interface Texts {
  language: string;
  panel: Record<string, string>;
  units: Record<string, string>;
  names: Record<string, string>;
  sentences: Record<string, string>;
}

interface User {
  name: string;
  role: "viewer" | "operator" | "maintainer";
  local: boolean;
}

interface Plant {
  version: string;
  simulated: boolean;
  self_working: boolean;
  cycle_s: number;
  lateness_bounds_s: number[];
  units: Record<string, string>;
  buses: Record<string, { bitrate: number; devices: Device[] }>;
  machines: Machine[];
}
interface Device {
  node_id: number;
  machine: string;
  name: string;
}
interface Machine {
  name: string;
  kind: string;
  location: string;
  hold_ms: number;
  dimensions: any;
  signals: Signal[];
  commands: Command[];
  alarms: Alarm[];
}
interface Signal {
  name: string;
  type: string;
  limits: Span | null;
  slow: boolean;
  common: boolean;
}
interface Command {
  name: string;
  text: string;
  held: boolean;
  steers: boolean;
  common: boolean;
  arguments: Argument[];
}
interface Argument {
  name: string;
  text: string;
  type: string;
  limits: Span;
  optional: boolean;
  choices: string[];
}
interface Alarm {
  name: string;
  reaction: string;
  cause: string;
  action: string;
}

interface State {
  time_s: number;
  at: number;
  control_up: boolean;
  machines: Record<string, Status>;
  alarms: Listing[];
  cycle: Timing | null;
  buses: Record<string, Bus>;
}
interface Status {
  signals: Signals;
  not_available: string[];
  blocked: Record<string, string>;
}
interface Listing {
  machine: string;
  name: string;
  active: boolean;
  acknowledged: boolean;
  first_cause: boolean;
  detail: string;
  at: number;
  occurrence: number;
  user: string;
}
interface Timing {
  cycles: number;
  missed: number;
  lateness_s: number;
  worst_s: number;
  counts: number[];
}
interface Bus {
  load: number;
  error_frames: number;
  nodes: { node_id: number; online: boolean; trouble: string }[];
}

interface AlarmChange {
  at: number;
  machine: string;
  name: string;
  change: string;
  detail: string;
  sender: string;
}
interface Recording {
  file: string;
  at: number;
  machine: string;
  cause: string;
}
interface Part {
  part: string;
  value: number | null;
  new: number;
  limit: number;
  used_percent: number | null;
  time_left_s: number;
  time_left_low_s: number;
  time_left_high_s: number;
  forecast: string;
  change: string;
}
interface PartHistory {
  readings: { at: number; value: number }[];
  maintenance: { at: number; action: string; note: string; sender: string }[];
}
interface TwinControls {
  settings: { name: string; text: string; value: any; switch: boolean }[];
  faults: { name: string; text: string; active: boolean }[];
}
interface Form {
  name: string;
  text: string;
  inputs: { name: string; default: number | null; text: string }[];
}
interface DesignReport {
  results: Record<string, any>;
  charts: { x_label: string; y_label: string; lines: Line[] }[];
  tables: { title: string; columns: string[]; rows: Value[][] }[];
}

interface Line {
  label?: string;
  x: number[];
  y: (number | null)[];
  style: "solid" | "dashed" | "points" | "steps" | "band" | "limit";
}
interface Chart {
  lines: Line[];
  /** By default, what the lines need. */
  x?: Span;
  y?: Span;
  /** Shown instead of the numbers 0, 1, 2, ... on the y axis. */
  words?: string[];
  /** Places on the x axis, each with its label. */
  marks?: [number, string][];
  xText?: (x: number) => string;
  /** Given how many there is room for. By default, round numbers. */
  xTicks?: (count: number) => number[];
  left?: number;
}

interface Drawing {
  /** The signals that stand above it in large figures. */
  readouts: string[];
  trends: string[];
  /** In a small box it leaves out its labels. */
  draw(dimensions: any, signals: Signals, box: Size, small: boolean): Child;
}
