// Runs one case on its sides, in turns, and holds every measured run against the fixture's answer.
import type { Case } from './cases.js';
import type { Fixture } from './fixtures/fixture.js';
import { measureOf, type Measure, type Results, type Sample } from './report/results.js';
import { runOn, type Run, type Setup, type Side, type SideName } from './sides/side.js';
import {
  calibrate,
  eventsFor,
  EVENTS_MAX,
  rateOf,
  rehearse,
  sharedCount,
  sizeFor,
  type Size,
  type Trial,
} from './sizing.js';

/** A run under this part of the measured time is repeated with more events. */
const MEASURED_SHARE_MIN = 0.7;
/** So is a run without a completed checkpoint, which then gets this many times the events. */
const GROWTH = 1.6;
const TRIES = 4;

export interface Method {
  /** How long a run is measured. The interval of checkpoints is half of it. */
  readonly seconds: number;
  readonly rounds: number;
  readonly events?: number;
  readonly parallelism?: number;
  /** A side that has a measure here takes its setup and size from it. */
  readonly earlier?: Results;
}

interface Turn {
  readonly name: SideName;
  readonly trial: Trial;
  size: Size;
  readonly runs: { size: Size; run: Run }[];
}

export async function measureCase(
  given: Case,
  fixture: Fixture,
  sides: ReadonlyMap<SideName, Side>,
  method: Method,
): Promise<Measure[]> {
  const { workload, backend, cacheMb } = given;
  const checkpointMs = Math.round(500 * method.seconds);
  const turns: Turn[] = [];
  for (const [name, side] of sides) {
    const trial: Trial = (setup, events) =>
      runOn(side, fixture, { ...setup, workload, backend, cacheMb, checkpointMs, events });
    const size = followed(name, turns) ?? (await sizeOf(given, name, trial, method));
    turns.push({ name, trial, size, runs: [] });
  }
  const shared = method.events ?? sharedCount(turns.map(({ size }) => size));
  for (const turn of turns) turn.size = { ...turn.size, events: shared ?? turn.size.events };

  for (let round = 0; round < method.rounds; round++) {
    for (const turn of turns) {
      if (round === 0) turn.size = followed(turn.name, turns) ?? turn.size;
      await takeTurn(turn, given, method);
    }
  }
  await checkRows(turns, fixture);
  return turns.map(({ name, runs }) => ({ workload, backend, side: name, samples: runs.map(sampleOf) }));
}

/** Node 24 and the loop take our size, which spares them trials and an answer of their own. */
function followed(name: SideName, turns: readonly Turn[]): Size | undefined {
  const ours = turns.find((turn) => turn.name === 'ours')?.size;
  if (name === 'loop') return ours && { ...ours, parallelism: 1 };
  return name === 'node24' ? ours : undefined;
}

function setupsOf(given: Case, name: SideName, chosen: number | undefined): Setup[] {
  if (name === 'loop') return [{ parallelism: 1 }];
  const parallelisms = chosen === undefined ? [2, 1] : [chosen];
  const formats = (name === 'flink' && given.flinkFormats) || [undefined];
  return formats.flatMap((format) => parallelisms.map((parallelism) => ({ parallelism, format })));
}

async function sizeOf(given: Case, name: SideName, trial: Trial, method: Method): Promise<Size> {
  const { seconds, events, parallelism, earlier } = method;
  const isJvm = name === 'flink' || name === 'sql';
  const setups = setupsOf(given, name, parallelism);
  if (events !== undefined) {
    const fixed = { ...given, events, trialEvents: Math.min(given.trialEvents, events) };
    const only = setups.length === 1 ? setups[0] : undefined;
    return { ...(only ?? (await calibrate(fixed, trial, setups, { seconds, isJvm })).setup), events };
  }
  const known = earlier && measureOf(earlier, given, name)?.samples[0];
  const choice = known
    ? {
        setup: { parallelism: parallelism ?? known.parallelism, format: known.format },
        rate: known.perSecond,
      }
    : await calibrate(given, trial, setups, { seconds, isJvm });
  return sizeFor(given, isJvm ? await rehearse(given, trial, choice, seconds) : choice, seconds);
}

/** Only a count that was given on the command line may leave a run without a checkpoint. */
async function takeTurn(turn: Turn, given: Case, method: Method): Promise<void> {
  for (let tries = 1; ; tries++) {
    const { size } = turn;
    const run = await turn.trial(size, size.events);
    const isFixed = method.events !== undefined || turn.name === 'loop';
    const mayGrow = given.events === undefined && size.events < EVENTS_MAX && tries < TRIES;
    const isShort = mayGrow && run.seconds < MEASURED_SHARE_MIN * method.seconds;
    if (isFixed || (run.checkpoints > 0 && !isShort)) return void turn.runs.push({ size, run });
    if (!mayGrow) {
      throw new Error(
        `The side "${turn.name}" completed no checkpoint in ${run.seconds.toFixed(1)} s. Raise --seconds.`,
      );
    }
    const seconds = Math.max(method.seconds, GROWTH * run.seconds);
    turn.size = { ...size, events: eventsFor(rateOf(size, run), seconds) };
  }
}

/** Nothing is timed any more, so the answers are worked out side by side. */
async function checkRows(turns: readonly Turn[], fixture: Fixture): Promise<void> {
  const runs = turns.flatMap(({ name, runs }) => runs.map((it) => ({ ...it, name })));
  const counts = new Set(runs.map(({ size }) => size.events));
  await Promise.all(
    [...counts].map(async (events) => {
      const ofCount = runs.filter(({ size }) => size.events === events);
      const expected = ofCount.find(({ name }) => name === 'loop')?.run ?? (await fixture.answer(events));
      const wrong = ofCount.find(
        ({ run }) => run.rows !== expected.rows || run.checksum !== expected.checksum,
      );
      if (!wrong) return;
      throw new Error(
        `The side "${wrong.name}" gave ${wrong.run.rows} rows with the checksum ${wrong.run.checksum}, and the ` +
          `answer is ${expected.rows} with ${expected.checksum}, for ${JSON.stringify(wrong.size)}.`,
      );
    }),
  );
}

function sampleOf({ size, run }: Turn['runs'][number]): Sample {
  return {
    perSecond: Math.round(rateOf(size, run)),
    events: size.events,
    parallelism: size.parallelism,
    format: size.format,
    seconds: Number(run.seconds.toFixed(2)),
    checkpoints: run.checkpoints,
    peakMb: run.peakMb,
  };
}
