import type { StallNote } from '../jobs/stall.js';
import { verdict } from '../statistics.js';
import { notesIn } from '../tally.js';
import { whileRunning, type Part } from './running.js';

const KEYS = 5_000_000;
const CHECKPOINTS = 2;
const TARGET_MS = 50;

interface Span {
  readonly from: number;
  readonly to: number;
}

function checkpointsIn(notes: readonly StallNote[]): Span[] {
  const completions = notes.filter((note) => 'completed' in note);
  return notes
    .filter((note) => 'begun' in note)
    .flatMap(({ begun, at }) => {
      const completion = completions.find(({ completed }) => completed === begun);
      return completion ? [{ from: at, to: completion.at }] : [];
    });
}

function longestPause(notes: readonly StallNote[], { from, to }: Span): number {
  const pauses = notes
    .filter((note) => 'pausedAt' in note)
    .filter((it) => it.resumedAt >= from && it.pausedAt <= to);
  return Math.max(0, ...pauses.map(({ pausedAt, resumedAt }) => resumedAt - pausedAt));
}

export const stall: Part = async (cli) => {
  for (const values of ['numbers', 'objects']) {
    const flags = [
      `--param=keys=${KEYS}`,
      '--param=keyType=numbers',
      `--param=values=${values}`,
      '--set=checkpoints.interval=3s',
    ];
    const notes = await whileRunning(cli, 'stall', flags, (job) =>
      job.until(() => {
        const soFar = notesIn<StallNote>(job.stdout);
        return checkpointsIn(soFar).length >= CHECKPOINTS ? soFar : undefined;
      }),
    );
    const checkpoints = checkpointsIn(notes);
    const longestMs = Math.max(...checkpoints.map((span) => longestPause(notes, span)));
    const seconds = checkpoints.map(({ from, to }) => ((to - from) / 1_000).toFixed(1)).join(' and ');
    console.log(
      `longest stall in checkpoints of 5 million ${values}, under full load: ${longestMs.toFixed(0)} ms; ` +
        `they took ${seconds} s; ${verdict(longestMs < TARGET_MS, `under ${TARGET_MS} ms`)}`,
    );
  }
};

/** No checkpoint is taken, so the pauses are those of the index and of garbage collection. */
export const indexStall: Part = async (cli) => {
  for (const keyType of ['numbers', 'strings']) {
    const flags = [
      `--param=keys=${KEYS}`,
      `--param=keyType=${keyType}`,
      '--param=values=numbers',
      '--set=checkpoints.interval=1h',
    ];
    const longestMs = await whileRunning(cli, 'stall', flags, (job) =>
      job.until(() => {
        const notes = notesIn<StallNote>(job.stdout);
        const filled = notes.find((note) => 'filledAt' in note);
        return filled && longestPause(notes, { from: 0, to: filled.filledAt });
      }),
    );
    console.log(
      `longest stall while an index grows to 5 million ${keyType}: ${longestMs.toFixed(0)} ms; ` +
        verdict(longestMs < TARGET_MS, `under ${TARGET_MS} ms`),
    );
  }
};
