import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { sumOf, upTo } from '../../src/support/lists.js';
import { familyOf } from '../memory.js';
import { inTempFolder, type Child } from '../processes.js';
import { verdict } from '../statistics.js';
import { whileRunning, type Part } from './running.js';

const MB = 2 ** 20;
const ROWS_OF_A_MB = `1,"${'two\nlines '.repeat(102).slice(0, 1_019)}"\n`.repeat(1_024);
/**
 * The job may read the file twice, once to split it and once for its records, besides what it reads to start.
 */
const READS_MAX = 3;
/** Ten times the work may take a little over ten times as long. */
const GROWTH_MAX = 15;
const EMPTY_CHECKPOINT_BYTES_MAX = 8_192;

/** One CSV file with line breaks in quotes, in more and more pieces. Bytes are counted by Linux's /proc. */
export function filePieces(sizeMb: number, pieceCounts: readonly number[]): Part {
  return (cli) =>
    inTempFolder(async (folder) => {
      const path = `${folder}/input.csv`;
      writeFileSync(path, 'id,note\n');
      for (const _ of upTo(sizeMb)) appendFileSync(path, ROWS_OF_A_MB);
      appendFileSync(path, '2,last\n');
      for (const pieces of pieceCounts) {
        // The job watches so that its processes are still there to be asked.
        const flags = [`--param=path=${path}`, '--param=watch=true', `--parallelism=${pieces}`];
        const bytes = await whileRunning(cli, 'files', flags, async (job) => {
          await job.until(() => job.stdout || undefined);
          return bytesReadWhenQuiet(job);
        });
        const reads = bytes / statSync(path).size;
        console.log(
          `a file of ${sizeMb} MB in ${pieces} pieces is read ${reads.toFixed(1)} times over; ` +
            verdict(reads <= READS_MAX, `at most ${READS_MAX} times`),
        );
      }
    });
}

/** Small files under `watch`, which are read and then deleted. */
export function watchedFiles(count: number): Part {
  return async (cli) => {
    const [few, many] = [await watchFiles(cli, count), await watchFiles(cli, 10 * count)];
    console.log(
      `${count} watched files take ${few.toFixed(1)} s, and ten times as many ${many.toFixed(1)} s; ` +
        verdict(many <= GROWTH_MAX * few, `at most ${GROWTH_MAX} times as long`),
    );
  };
}

/** Returns the seconds until every file has been read, deleted and forgotten. */
function watchFiles(cli: string, count: number): Promise<number> {
  return inTempFolder((folder) => {
    const path = `${folder}/in`;
    mkdirSync(path);
    for (const id of upTo(count)) writeFileSync(`${path}/${id}.csv`, `id,note\n${id},last\n`);
    const flags = [
      `--param=path=${path}`,
      '--param=watch=true',
      '--parallelism=2',
      '--set=checkpoints.interval=1s',
    ];
    const startedAt = performance.now();
    return whileRunning(cli, 'files', flags, async (job, storage) => {
      await job.until(() => job.stdout.split('\n').length > count || undefined);
      for (const id of upTo(count)) rmSync(`${path}/${id}.csv`);
      await job.until(() => newestCheckpointBytes(storage) < EMPTY_CHECKPOINT_BYTES_MAX || undefined);
      return (performance.now() - startedAt) / 1_000;
    });
  });
}

function newestCheckpointBytes(storage: string): number {
  const folder = `${storage}/checkpoints`;
  const newest = existsSync(folder) ? readdirSync(folder).sort().at(-1) : undefined;
  return statSync(`${folder}/${newest}/_metadata`, { throwIfNoEntry: false })?.size ?? Infinity;
}

async function bytesReadWhenQuiet(job: Child): Promise<number> {
  const bytesOf = (pid: number): number =>
    Number(/^rchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))?.[1]);
  for (let before = 0; ; await delay(1_000)) {
    const bytes = sumOf(familyOf([job.pid]), ({ pid }) => bytesOf(pid));
    if (bytes - before < MB) return bytes;
    before = bytes;
  }
}
