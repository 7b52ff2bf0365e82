// Runs one case on its sides, in turns, and holds every run's rows against the loop's.
import {
  calibrate,
  eventsFor,
  EVENTS_MAX,
  MEASURED_SECONDS_MIN,
  orderFor,
  rateOf,
  sharedCount,
  type Case,
} from './cases.js';
import type { Measure, Sample } from './report/results.js';
import type { Order, Run, Side, SideName } from './sides/side.js';

export interface Method {
  /** The sides to measure. */
  readonly sides: ReadonlyMap<SideName, Side>;
  /** The loop supplies the right rows, whether it is measured or not. */
  readonly loop: Side;
  readonly rounds: number;
  readonly events?: number;
  readonly parallelism?: number;
}

interface Turn {
  readonly name: SideName;
  readonly side: Side;
  order: Order;
  readonly runs: { order: Order; run: Run }[];
}

export async function measureCase(given: Case, method: Method): Promise<Measure[]> {
  const turns = await planTurns(given, method);
  const isSizeFree = (method.events ?? given.events) === undefined;
  const loopTurn = turns.find(({ name }) => name === 'loop');

  for (let round = 0; round < method.rounds; round++) {
    for (const turn of turns) {
      // The loop runs at our count, so that the same run supplies the rows that ours are checked against.
      if (turn === loopTurn && turns[0]) turn.order = { ...turns[0].order, parallelism: 1 };
      await takeTurn(turn, isSizeFree && turn !== loopTurn);
    }
  }
  await checkRows(turns, method.loop);

  const { workload, backend } = given;
  return turns.map(({ name, runs }) => ({ workload, backend, side: name, samples: runs.map(sampleOf) }));
}

async function planTurns(given: Case, { sides, events, parallelism }: Method): Promise<Turn[]> {
  const turns: Turn[] = [];
  for (const name of given.sides) {
    const side = sides.get(name);
    if (!side) continue;
    const parallelisms = parallelismsToTry(name, parallelism);
    let order = name === 'loop' ? turns[0]?.order : undefined;
    if (events !== undefined && parallelisms.length === 1)
      order = orderFor(given, events, parallelisms[0] ?? 1);
    turns.push({ name, side, order: order ?? (await calibrate(given, side, parallelisms)), runs: [] });
  }
  const shared = events ?? sharedCount(turns.map(({ order }) => order));
  return turns.map((turn) => ({ ...turn, order: { ...turn.order, events: shared ?? turn.order.events } }));
}

function parallelismsToTry(name: SideName, chosen: number | undefined): number[] {
  if (name === 'loop') return [1];
  if (chosen !== undefined) return [chosen];
  // A short trial of ours would only measure V8's start. Flink's first also warms its compiler, so the
  // parallelism that is more often better goes second.
  return name === 'ours' ? [2] : [1, 2];
}

/** A trial is short and partly cold, so the first full run often shows that it needs more events. */
async function takeTurn(turn: Turn, mayGrow: boolean): Promise<void> {
  let run = await turn.side(turn.order);
  while (
    mayGrow &&
    turn.runs.length === 0 &&
    run.seconds < MEASURED_SECONDS_MIN &&
    turn.order.events < EVENTS_MAX
  ) {
    turn.order = { ...turn.order, events: eventsFor(rateOf(turn.order, run)) };
    run = await turn.side(turn.order);
  }
  turn.runs.push({ order: turn.order, run });
}

async function checkRows(turns: readonly Turn[], loop: Side): Promise<void> {
  const loopRuns = turns.find(({ name }) => name === 'loop')?.runs ?? [];
  const expectedByCount = new Map(loopRuns.map(({ order, run }) => [order.events, run]));
  for (const { name, runs } of turns) {
    for (const { order, run } of runs) {
      const expected = expectedByCount.get(order.events) ?? (await loop(order));
      expectedByCount.set(order.events, expected);
      if (run.rows === expected.rows && run.checksum === expected.checksum) continue;
      throw new Error(
        `The side "${name}" gave ${run.rows} rows with the checksum ${run.checksum}, and the loop ` +
          `${expected.rows} with ${expected.checksum}, for ${JSON.stringify(order)}.`,
      );
    }
  }
}

function sampleOf({ order, run }: Turn['runs'][number]): Sample {
  return {
    perSecond: Math.round(rateOf(order, run)),
    events: order.events,
    parallelism: order.parallelism,
    seconds: Number(run.seconds.toFixed(2)),
    checkpoints: run.checkpoints,
    peakMb: run.peakMb,
  };
}
