// `streamjob state` reads a snapshot without running or loading its job. It never writes to storage.

import { closestName } from '../../config/suggest.js';
import { keepUndecodedInstances } from '../../runtime/values/instances.js';
import type { SavedFiles } from '../../runtime/state/saved-entries.js';
import { holdsState, type SavedStep } from '../../storage/snapshot/metadata.js';
import { codeOf, InputError } from '../../support/errors.js';
import { STOP_SIGNALS, stopOnSignals } from '../exit.js';
import { storageAccessFor } from '../input/storage-flags.js';
import type { SettingFlags } from '../options.js';
import { openSnapshot, type FoundSnapshot } from './open-snapshot.js';
import { formatReport } from './report.js';
import { linesOf } from './state-lines.js';
import { summarise, summariseCounting, type StepSummary } from './summary.js';
import { toJson } from './to-json.js';

export interface StateFlags extends Pick<SettingFlags, 'set'> {
  readonly step?: string;
  readonly count?: boolean;
  readonly dump?: string;
  readonly json?: boolean;
}

export async function showState(path: string, flags: StateFlags): Promise<void> {
  const snapshot = await openSnapshot(path, storageAccessFor(path, flags));
  const all = snapshot.metadata.steps.filter(holdsState);
  const steps = flags.step === undefined ? all : [stepNamed(all, flags.step)];
  keepUndecodedInstances();
  // The signal lets an interrupted command remove its copy of RocksDB's files.
  const files = { locate: snapshot.locate, signal: stopOnSignals(STOP_SIGNALS).signal };
  if (flags.dump !== undefined) return dump(steps, flags.dump, files);

  const summaries: StepSummary[] = [];
  for (const step of steps)
    summaries.push(flags.count ? await summariseCounting(step, files) : summarise(step));
  process.stdout.write((flags.json ? formatJson : formatReport)(snapshot, summaries));
}

function formatJson({ path, metadata }: FoundSnapshot, steps: readonly StepSummary[]): string {
  const { jobId, jobName, checkpointId: id, time, maxParallelism } = metadata;
  return `${JSON.stringify({ path, jobId, jobName, id, time, maxParallelism, steps }, undefined, 2)}\n`;
}

async function dump(steps: readonly SavedStep[], name: string, files: SavedFiles): Promise<void> {
  const step = ownerOf(steps, name);
  const states = step.states.filter((state) => state.name === name);
  for await (const { lines } of linesOf(step, states, files)) {
    const text = lines.map((line) => `${JSON.stringify(toJson(line))}\n`).join('');
    // Waiting for the reader is what bounds memory.
    const error = await new Promise<Error | null | undefined>((done) => process.stdout.write(text, done));
    if (codeOf(error) === 'EPIPE') return;
    if (error) throw error;
  }
}

function stepNamed(steps: readonly SavedStep[], uid: string): SavedStep {
  const step = steps.find((each) => each.uid === uid);
  if (step) return step;
  const uids = steps.map((each) => each.uid);
  throw new InputError(`--step: The snapshot has no step "${uid}". ${adviceOn(uid, uids)}`);
}

function ownerOf(steps: readonly SavedStep[], name: string): SavedStep {
  const owners = steps.filter(({ states }) => states.some((state) => state.name === name));
  if (owners.length > 1) {
    const uids = owners.map(({ uid }) => uid).join(', ');
    throw new InputError(`--dump: Several steps have a state "${name}". Add --step with one of ${uids}.`);
  }
  if (owners[0]) return owners[0];
  const names = new Set(steps.flatMap(({ states }) => states.map((state) => state.name)));
  throw new InputError(`--dump: There is no state "${name}". ${adviceOn(name, [...names])}`);
}

function adviceOn(typed: string, names: readonly string[]): string {
  const meant = closestName(typed, names);
  return meant === undefined ? `There are: ${names.join(', ') || 'none'}.` : `Did you mean "${meant}"?`;
}
