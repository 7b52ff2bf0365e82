import { setTimeout as delay } from 'node:timers/promises';
import { residentMb } from '../memory.js';
import { verdict } from '../statistics.js';
import { withPods } from './pods.js';
import type { Part } from './running.js';

const SETTLE_MS = 12_000;
const TARGET_MB = 200;
const PLAN = { job: 'trickle', params: { perSecond: '1' }, taskManagers: 1, tls: true };

export const idle: Part = (cli) =>
  withPods(cli, PLAN, async (pods) => {
    await pods.reach('running');
    await delay(SETTLE_MS);
    const first = residentMb([pods.jobManager.pid]);
    const second = residentMb(pods.taskManagers.map(({ pid }) => pid));
    if (first === 0 || second === 0) throw new Error('A process has ended, or this is not Linux.');
    console.log(
      `idle JobManager and TaskManager, running one record a second: ${first.toFixed(0)} + ${second.toFixed(0)} MB; ` +
        verdict(first + second <= TARGET_MB, `${TARGET_MB} MB together`),
    );
  });
