// Starts a JobManager and a TaskManager with the commands that pods run, each on a loopback address of its own.
import { randomInt, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { JOB_ROUTES, TOKEN_HEADER, type JobStatus } from '../../src/config/job-status.js';
import { POD_PORTS } from '../../src/config/launch.js';
import { TOKEN_VARIABLE } from '../../src/support/token.js';
import { residentMb } from '../memory.js';
import { Child, inTempFolder, pathOf } from '../processes.js';
import { verdict } from '../statistics.js';
import type { Part } from './running.js';

const SETTLE_MS = 12_000;
const TARGET_MB = 200;

function writeLaunch(folder: string): string {
  const file = join(folder, 'launch.json');
  const entry = pathOf('jobs/trickle.ts');
  const settings = {
    job: { entry, params: { perSecond: '1' } },
    storage: { path: join(folder, 'storage') },
    checkpoints: { interval: '5s' },
  };
  const owner = { id: randomUUID(), description: 'the benchmark' };
  writeFileSync(file, JSON.stringify({ name: 'trickle', revision: 'first', owner, entry, settings }));
  return file;
}

/** Does what the operator would, and waits until the job runs. */
async function activate(jobManager: Child, url: string, token: string): Promise<void> {
  const reaches = (state: JobStatus['state']) => async (): Promise<true | undefined> => {
    const answer = await fetch(url + JOB_ROUTES.status).catch(() => undefined);
    return (answer?.ok && ((await answer.json()) as JobStatus).state === state) || undefined;
  };
  await jobManager.until(reaches('standby'), 30_000);
  const headers = { 'content-type': 'application/json', [TOKEN_HEADER]: token };
  await fetch(url + JOB_ROUTES.activate, { method: 'POST', headers, body: JSON.stringify({ ticket: 1 }) });
  await jobManager.until(reaches('running'), 30_000);
}

export const idle: Part = (cli) =>
  inTempFolder(async (folder) => {
    const launch = writeLaunch(folder);
    const network = `127.${randomInt(1, 255)}.${randomInt(1, 255)}`;
    const token = randomUUID();
    const start = (role: string, ip: string, ...flags: string[]): Child =>
      new Child(process.execPath, [cli, role, `--launch=${launch}`, ...flags], {
        POD_IP: ip,
        POD_NAME: role,
        TMPDIR: folder,
        [TOKEN_VARIABLE]: token,
      });
    const jobManager = start('jobmanager', `${network}.1`);
    const taskManager = start(
      'taskmanager',
      `${network}.2`,
      `--jobmanager=${network}.1:${POD_PORTS.control}`,
    );

    try {
      await activate(jobManager, `http://${network}.1:${POD_PORTS.rest}`, token);
      await delay(SETTLE_MS);
      const [first, second] = [residentMb([jobManager.pid]), residentMb([taskManager.pid])];
      if (first === 0 || second === 0) throw new Error('A process has ended, or this is not Linux.');
      console.log(
        `idle JobManager and TaskManager, running one record a second: ${first.toFixed(0)} + ${second.toFixed(0)} MB; ` +
          verdict(first + second <= TARGET_MB, `${TARGET_MB} MB together`),
      );
    } finally {
      await Promise.all([taskManager.kill(), jobManager.kill()]);
    }
  });
