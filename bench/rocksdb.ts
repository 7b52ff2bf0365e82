// Far more state than memory, and what a checkpoint uploads after 1% of it has changed.
// The TaskManager is told its limit as a container would tell it, and fails the run if it ever passes it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { checkpointFolder } from '../src/storage/layout.js';
import { readMetadata } from '../src/storage/snapshot/files.js';
import { listSnapshots } from '../src/storage/snapshot/list.js';
import { filesOf } from '../src/storage/snapshot/metadata.js';
import { DiskStore } from '../src/storage/stores/disk-store.js';
import { pathOf } from './processes.js';

const MB = 1024 * 1024;
const VALUE_BYTES = 1_024;
/** Compaction has ended once so many checkpoints in a row bring no new shared file. */
const QUIET_CHECKPOINTS = 5;

const { values: flags } = parseArgs({
  options: {
    'state-mb': { type: 'string', default: '2048' },
    'memory-mb': { type: 'string', default: '512' },
    cli: { type: 'string', default: pathOf('../dist/cli.js') },
  },
});
const [stateMb, memoryMb] = [Number(flags['state-mb']), Number(flags['memory-mb'])];
const keys = Math.floor((stateMb * MB) / VALUE_BYTES);
const folder = mkdtempSync(join(tmpdir(), 'streamjob-bench-'));
const store = new DiskStore(join(folder, 'storage'));

const limit = `--import=data:text/javascript,process.constrainedMemory=()=>${memoryMb * MB}`;
const job = spawn(
  process.execPath,
  [
    flags.cli,
    'run',
    pathOf('jobs/large-state.ts'),
    '--port=0',
    '--task-managers=1',
    '--log-level=warn',
    `--storage=${store.pathOf('')}`,
    '--set=stateBackend.type=rocksdb',
    '--set=checkpoints.interval=3s',
    '--set=restart.strategy=none',
    `--param=keys=${keys}`,
    `--param=valueBytes=${VALUE_BYTES}`,
    `--param=signals=${folder}`,
  ],
  { stdio: ['ignore', 'pipe', 'inherit'], env: { ...process.env, NODE_OPTIONS: limit } },
);
const ended = once(job, 'close');
const lines = createInterface({ input: job.stdout })[Symbol.asyncIterator]();
const filesSeen = new Set<string>();
let lastId = 0;

async function runPhase(name: string): Promise<{ correct: number; peakMb: number; seconds: number }> {
  const startedAt = performance.now();
  writeFileSync(join(folder, name), '');
  const line = await lines.next();
  if (line.done) throw new Error(`The job ended during the phase "${name}".`);
  return { ...JSON.parse(line.value), seconds: (performance.now() - startedAt) / 1000 };
}

async function nextCheckpoint(): Promise<{ sizeMb: number; uploadedMb: number; isQuiet: boolean }> {
  while (job.exitCode === null) {
    const next = (await listSnapshots(store)).findLast(({ id }) => id > lastId);
    if (!next) {
      await delay(100);
      continue;
    }
    lastId = next.id;
    const files = filesOf(await readMetadata(store, { folder: checkpointFolder(next.id) }));
    const fresh = files.filter(({ name }) => !filesSeen.has(name));
    for (const { name } of fresh) filesSeen.add(name);
    const uploadedMb = fresh.reduce((sum, { size }) => sum + size, 0) / MB;
    return { sizeMb: next.size / MB, uploadedMb, isQuiet: fresh.every(({ scope }) => scope !== 'shared') };
  }
  throw new Error('The job has ended too early.');
}

/** What all checkpoints upload until RocksDB is at rest, so the compactions that follow a change count too. */
async function untilQuiet(): Promise<{ sizeMb: number; uploadedMb: number }> {
  for (let quiet = 0, uploadedMb = 0; ;) {
    const checkpoint = await nextCheckpoint();
    uploadedMb += checkpoint.uploadedMb;
    quiet = checkpoint.isQuiet ? quiet + 1 : 0;
    if (quiet === QUIET_CHECKPOINTS) return { sizeMb: checkpoint.sizeMb, uploadedMb };
  }
}

try {
  const fill = await runPhase('fill');
  lastId = ((await listSnapshots(store))[0]?.id ?? 1) - 1;
  const { sizeMb } = await untilQuiet();
  console.log(
    `fill: ${keys} keys in ${fill.seconds.toFixed(0)} s; a checkpoint holds ${sizeMb.toFixed(0)} MB`,
  );

  await runPhase('change');
  const { uploadedMb } = await untilQuiet();
  const share = ((100 * uploadedMb) / sizeMb).toFixed(1);
  console.log(
    `after a change of 1% of the keys: ${share}% of the state uploaded; ${uploadedMb.toFixed(0)} MB`,
  );

  const { correct, peakMb, seconds } = await runPhase('read');
  console.log(`read: ${correct} of ${keys} keys correct, in ${seconds.toFixed(0)} s`);
  console.log(
    `memory: the state is ${(sizeMb / peakMb).toFixed(1)} times the TaskManager's peak; ${peakMb.toFixed(0)} of ${memoryMb} MB`,
  );
  if (correct !== keys || peakMb > memoryMb) process.exitCode = 1;
} catch (error) {
  job.kill('SIGKILL');
  throw error;
} finally {
  await ended;
  rmSync(folder, { recursive: true, force: true });
}
