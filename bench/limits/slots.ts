// What a shuffle between many slots costs. They share a few cores here, so durations are upper bounds.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { checkpointFolder } from '../../src/storage/layout.js';
import { familyOf, residentMb } from '../memory.js';
import { metricIn } from '../metrics.js';
import type { Child } from '../processes.js';
import { verdict } from '../statistics.js';
import { whileRunning, type Part } from './running.js';

const SLOT_COUNTS = [16, 32, 64];
const TASK_MANAGERS = 2;
/** The first checkpoint is taken while the slots still warm up. */
const CHECKPOINTS = 2;
const CHECKPOINT_MS_MAX = 2_000;
const LOOK_EVERY_MS = 400;
const ESTABLISHED = '01';

function openFilesOf(pid: number): string[] {
  return readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return [readlinkSync(`/proc/${pid}/fd/${fd}`)];
    } catch {
      // The descriptor has been closed since it was listed.
      return [];
    }
  });
}

/** The TCP connections that have both ends in the job's processes. */
function connectionsOf(job: Child): number {
  const files = new Set(familyOf([job.pid]).flatMap(({ pid }) => openFilesOf(pid)));
  const ends = readFileSync('/proc/net/tcp', 'utf8')
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .map((columns) => ({ local: columns[1], remote: columns[2], state: columns[3], inode: columns[9] }))
    .filter(({ state, inode }) => state === ESTABLISHED && files.has(`socket:[${inode}]`));
  const routes = new Set(ends.map(({ local, remote }) => `${local} ${remote}`));
  return ends.filter(({ local, remote }) => routes.has(`${remote} ${local}`)).length / 2;
}

async function describe(slots: number, job: Child, storage: string): Promise<string> {
  const url = await job.until(() => /http:\/\/127\.0\.0\.1:\d+/.exec(job.stderr)?.[0]);
  const metrics = await job.until(async () => {
    await delay(LOOK_EVERY_MS);
    const text = await fetch(`${url}/metrics`).then(
      (answer) => answer.text(),
      () => '',
    );
    return metricIn(text, 'numberOfCompletedCheckpoints') >= CHECKPOINTS ? text : undefined;
  });
  const files = readdirSync(join(storage, checkpointFolder(metricIn(metrics, 'lastCompletedCheckpointId'))));
  const checkpointMs = metricIn(metrics, 'lastCheckpointDuration');
  const totalMb = residentMb([job.pid]);
  return (
    `${slots} slots in ${TASK_MANAGERS} TaskManagers: ${connectionsOf(job)} connections; ` +
    `${totalMb.toFixed(0)} MB, or ${(totalMb / slots).toFixed(1)} a slot; ` +
    `a checkpoint takes ${checkpointMs} ms and has ${files.length} files; ` +
    verdict(checkpointMs < CHECKPOINT_MS_MAX, `under ${CHECKPOINT_MS_MAX} ms`)
  );
}

export const slots: Part = async (cli) => {
  for (const count of SLOT_COUNTS) {
    const flags = [
      `--parallelism=${count}`,
      `--task-managers=${TASK_MANAGERS}`,
      '--param=perSecond=2000',
      '--set=checkpoints.interval=2s',
    ];
    console.log(await whileRunning(cli, 'trickle', flags, (job, storage) => describe(count, job, storage)));
  }
};
