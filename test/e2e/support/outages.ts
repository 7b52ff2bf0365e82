// This file runs a job through an outage, under settings by which one counted failure would end it.
import { expect, vi } from 'vitest';
import type { Project } from '../../cli/project.js';

// Importing a Project lowers the timeout of tests on real servers, so it is set again here.
vi.setConfig({ testTimeout: 300_000 });

const STRICT = '--port 0 --set restart.strategy=none';

export function startStrictJob(project: Project, flags: string, env?: Record<string, string | undefined>) {
  const interval = flags.includes('checkpoints.interval') ? '' : ' --set checkpoints.interval=200ms';
  const run = project.start(`run job.ts ${STRICT} ${flags}${interval}`, { env });
  const status = async () => (await fetch(`${await run.url()}/streamjob/status`)).json();
  const until = (check: (status: any) => unknown) =>
    vi
      .waitUntil(() => status().then(check, () => false), { timeout: 150_000, interval: 200 })
      .catch((cause) => {
        throw new Error(run.output.stderr, { cause });
      });
  return {
    ...run,
    untilRunning: () => until(({ state }) => state === 'running'),
    async untilHeldUp(by: RegExp) {
      await until(({ obstacle }) => by.test(obstacle?.message ?? ''));
      await run.says(new RegExp(`(held up|uses no restart).*${by.source}`));
    },
    async untilNextCheckpoint() {
      const before = (await status()).lastCheckpoint?.id ?? 0;
      await until(({ lastCheckpoint, obstacle }) => lastCheckpoint?.id > before + 1 && !obstacle);
    },
    async stop() {
      const { code, stderr } = await run.interrupt();
      expect(code, stderr).toBe(0);
    },
  };
}

/** Checks that there is at least one number, and that the numbers count from 1 without a gap or a repeat. */
export function expectUnbroken(numbers: number[]) {
  const expected = Array.from({ length: Math.max(1, numbers.length) }, (_, index) => index + 1);
  expect(numbers.toSorted((a, b) => a - b)).toEqual(expected);
}

/** Returns a job that writes `{ id }` for ever. `sink` is code. */
export const endlessJob = (imports: string, sink: string) => ({
  'job.ts': `import { defineJob, sequence } from 'streamjob';
    ${imports}
    export default defineJob('endless', (env) => {
      env.from(sequence({ from: 1, perSecond: 200 })).uid('ids').map((id) => ({ id })).to(${sink}).uid('out');
    });`,
});
