// Aggregates the figures of a chain's subtasks.
import type { ChainView, JobView, SubtaskView } from '../../rest/job-view.js';
import { sumOf } from '../../support/lists.js';

/** Below this multiple of the average, a difference is treated as chance. */
const SKEW_SHOWN_FROM = 1.5;

export interface ChainFigures {
  readonly recordsIn: number;
  readonly recordsOut: number;
  /** `busy` and `backPressured` are the highest of any subtask, since one subtask is enough to slow a job. */
  readonly busy: number;
  readonly backPressured: number;
  /** The lowest watermark of the subtasks that are not idle. */
  readonly watermark?: number;
  /** The subtask that takes the most records, if it stands out, and its multiple of the average. */
  readonly skew?: { readonly subtask: number; readonly times: number };
  /** The state is undefined while all subtasks are running. */
  readonly state?: SubtaskView['state'];
}

export function figuresOf({ subtasks, steps }: ChainView): ChainFigures {
  const rates = subtasks.map(({ recordsIn }) => recordsIn.perSecond);
  const recordsIn = sumOf(rates, (rate) => rate);
  const highestRate = Math.max(0, ...rates);
  const times = (highestRate * rates.length) / recordsIn;
  const watermarks = subtasks.flatMap(({ idle, watermark }) => (idle ? [] : (watermark ?? [])));
  const last = steps.at(-1);
  return {
    recordsIn,
    recordsOut: (last?.kind === 'sink' ? last.recordsIn : last?.recordsOut)?.perSecond ?? 0,
    busy: Math.max(0, ...subtasks.map(({ load }) => load.busy)),
    backPressured: Math.max(0, ...subtasks.map(({ load }) => load.backPressured)),
    watermark: watermarks.length > 0 ? Math.min(...watermarks) : undefined,
    skew: times >= SKEW_SHOWN_FROM ? { subtask: rates.indexOf(highestRate), times } : undefined,
    state: notableState(subtasks),
  };
}

function notableState(subtasks: readonly SubtaskView[]): SubtaskView['state'] | undefined {
  if (subtasks.every(({ state }) => state === 'drained')) return 'drained';
  const worstFirst = ['failed', 'canceled', 'waiting', 'starting'] as const;
  return worstFirst.find((state) => subtasks.some((subtask) => subtask.state === state));
}

export function nameOfSubtask({ chains }: JobView, chain: number, subtask: number | undefined): string {
  const name = chains[chain]?.steps.map((step) => step.name).join(' → ') ?? `Chain ${chain}`;
  return subtask === undefined ? name : `${name}, subtask ${subtask}`;
}
