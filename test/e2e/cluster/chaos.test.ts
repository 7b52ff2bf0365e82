// This test injects random faults into the three nodes, under load. `npm run chaos` runs 200 of them.
import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, vi } from 'vitest';
import type { JobStatus } from '../../../src/rest/job-status.js';
import { s3Endpoint } from '../../support/s3.js';
import { startOutageProxy } from '../chaos/outage-proxy.js';
import { expectExactOutput, jobParams, PARALLELISM } from '../chaos/output.js';
import { KINDS, planFaults } from './chaos/faults.js';
import { leaderStatusIn } from './chaos/leader-status.js';
import { fromTestbed } from './support/kubectl.js';
import { StampedJob } from './support/stamped-job.js';
import { PATIENCE_SECONDS } from './support/team-namespace.js';
import { reaches, test } from './support/team.js';

const FAULTS = Number(process.env.CHAOS_FAULTS ?? 5);
const SEED = Number(process.env.CHAOS_SEED ?? randomInt(2 ** 31));

/** Vitest would put a heading above each line of console.log. */
const print = (line: string): void => void process.stdout.write(`${line}\n`);
const secondsSince = (time: number): string => ((Date.now() - time) / 1_000).toFixed(1);

/** Waits for two new checkpoints, since the tasks may have done their part of the first before the fault. */
async function recovered(leaderStatus: () => Promise<JobStatus>): Promise<JobStatus> {
  const checkpointAfter = (time: number) =>
    vi.waitFor(
      async () => {
        const status = await leaderStatus();
        const isRecovered = status.state === 'running' && (status.lastCheckpoint?.time ?? 0) > time;
        if (!isRecovered) throw new Error(`The job has not recovered: ${JSON.stringify(status)}`);
        return status;
      },
      { timeout: PATIENCE_SECONDS * 1_000, interval: 200 },
    );
  return checkpointAfter((await checkpointAfter(Date.now())).lastCheckpoint!.time);
}

test(
  'no record is lost or repeated, and only a lost TaskManager or link uses a restart',
  { timeout: 300_000 + FAULTS * 30_000 },
  async ({ team }) => {
    print(`CHAOS_SEED=${SEED} CHAOS_FAULTS=${FAULTS} gives the same faults.`);
    const s3 = await startOutageProxy(s3Endpoint(), fromTestbed('STREAMJOB_TEST_HOST_FROM_PODS'));
    const leaderStatus = await leaderStatusIn(team.namespace);
    const job = new StampedJob(team);
    const storage = team.storage();
    storage.s3.endpoint = s3.endpoint;
    await team.applyCode({ 'job.ts': readFileSync(new URL('../chaos/job.ts', import.meta.url), 'utf8') });
    await team.applyJob({
      job: { entry: 'job.ts', configMap: 'code', params: jobParams(team.bucket, 2_000) },
      parallelism: PARALLELISM,
      jobManager: { replicas: 2 },
      taskManager: { spares: 1 },
      storage,
      checkpoints: { interval: '400ms' },
      restart: { attempts: 1_000_000, delay: 0 },
    });
    await team.waitUntilReady();
    await job.untilWhole();

    const startedAt = Date.now();
    const needlessRestarts: string[] = [];
    let restarts = 0;
    let sinceRecovery: string[] = [];
    for (const [index, { kind, pick, awaitsRecovery }] of planFaults(SEED, FAULTS).entries()) {
      const struckAt = Date.now();
      let report = `${index + 1}. ${kind}: ${await KINDS[kind].strike({ job, s3 }, pick)}`;
      sinceRecovery.push(kind);
      if (awaitsRecovery || index === FAULTS - 1) {
        const status = await recovered(leaderStatus);
        if (status.restarts > restarts) {
          report += `. Restart ${status.restarts}: ${status.failure?.message}`;
          if (!sinceRecovery.some((each) => KINDS[each].mayRestart)) needlessRestarts.push(report);
        }
        restarts = status.restarts;
        sinceRecovery = [];
      }
      print(`${report} (${secondsSince(struckAt)} s${awaitsRecovery ? '' : ', not waited for'})`);
    }
    const seconds = secondsSince(startedAt);

    await job.untilWhole();
    await team.waitUntilReady();
    ({ restarts } = await recovered(leaderStatus));
    await team.patchJob({ suspend: true });
    await reaches(team, { phase: 'Suspended', lastSavepoint: expect.anything() });
    const records = await expectExactOutput(team.bucket);
    print(
      `Seed ${SEED}: ${FAULTS} faults in ${seconds} s, ${restarts} restarts, ${records} records, each once.`,
    );
    expect(needlessRestarts).toEqual([]);
  },
);
