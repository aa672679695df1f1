// The types that the page's modules share. `make lint` writes the namespace `api` from the OpenAPI document.

declare function SwaggerUIBundle(options: object): void;

type Maybe<T> = T | null | undefined;
type Scalar = Maybe<string | number | boolean>;
/** The URL's query. */
type Address = Record<string, string | undefined>;
type Values = Record<string, unknown>;
type Payoff = Values & { kind: string };
type Answer = api.Chain | api.Sheet;
type StoredName = "events" | "dividends" | "rate_curve" | "yield_curve" | "holidays";
type TableName = StoredName | "forwards";
type TableRow = api.ReadTable["rows"][number];
type Write = (value: Maybe<number>) => string;

/** What each GET answers. An underlying's path is typed as `{symbol}`. */
type Routes = {
  jobs: api.Page_Job_;
  underlyings: api.Page_Underlying_;
  "{symbol}": api.Underlying;
  "{symbol}/history": api.Prices;
  "{symbol}/history/revisions": api.Page_RevisionSummary_;
  "{symbol}/models": api.Page_VersionSummary_;
  "{symbol}/models/active/log": api.Page_Activation_;
  "{symbol}/backtests": api.Page_BacktestSummary_;
  [job: `jobs/${string}`]: api.Job;
  [version: `{symbol}/models/${number}`]: api.Version;
  [policy: `{symbol}/models/${number}/policy`]: api.Policy;
  [backtest: `{symbol}/backtests/${string}`]: api.Backtest;
};
type PathOf<Rest extends string> = `{symbol}${Rest}`;
type Got<Path> = Path extends keyof Routes ? Routes[Path] : unknown;
type Items<Path> = Got<Path> extends { items: infer All } ? All : unknown;

/** What an element may hold. Null and false are left out. */
type Child = Maybe<Node | string | number | false> | Child[];
type Attributes = Record<string, Scalar | EventListener>;
type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;
/** The element that a name such as "p.muted" makes. */
type Named<N> = N extends `${infer Tag}.${string}`
  ? Named<Tag>
  : HTMLElementTagNameMap[N & keyof HTMLElementTagNameMap];
type Column<Row> = [heading: string, cell: (row: Row) => Child, classes?: string];

/** A piece of work that can be called off, and that is told of each job that it waits for. */
type Task = { signal?: AbortSignal; patience?: number; report?: (job: api.Job) => void };
type Run = (work: () => Promise<unknown>) => (event?: Event) => Promise<void>;

/** What a tab is given. `closed` is the signal that its view has been left. */
type Context = {
  underlying: api.Underlying;
  jobs: api.Job[];
  closed: AbortSignal;
  refresh: () => Promise<void>;
  path: <R extends string = "">(rest?: R) => PathOf<R>;
};
/** `load` runs at first and whenever the underlying has changed. */
type Tab = { nodes: Child; load: () => void };

/** `x` ascends, and `band` holds a pair or null for each point. */
type Line = {
  label: string;
  x: number[];
  y: (number | null)[];
  band?: ([number, number] | null)[];
  colour?: number;
  dash?: boolean;
  faint?: boolean;
  points?: boolean;
};
/** An upright rule. */
type Mark = { x: number; label?: string | false; tone?: string };
/** A shaded stretch of the x axis, named in the legend. */
type Span = { label: string; from: number; to: number; colour: number };
/** `write` is for the readout. The range is widened to hold `include`. */
type Axis = {
  write: (value: number) => string;
  ticks?: (values: number[]) => string[];
  label?: string;
  time?: boolean;
  log?: boolean;
  include?: number;
};
type Chart = { lines: Line[]; marks?: Mark[]; spans?: Span[]; x?: Axis; y?: Axis; height?: number };
