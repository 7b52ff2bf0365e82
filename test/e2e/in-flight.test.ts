import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { QUICK, test } from '../cli/project.js';
import { eventually } from '../support/cli.js';

const COUNT = 6_000;

/** Each number goes round a loop up to three times, and then waits its turn at a slow step. */
const JOB = `import { defineJob, fileSink, sequence } from 'streamjob';
const never = new Int32Array(new SharedArrayBuffer(4));
export default defineJob('in-flight', (env) => {
  env
    .from(sequence({ from: 1, to: ${COUNT} }))
    .map((id) => ({ id, left: id % 4 }))
    .rebalance()
    .iterate((records) => ({
      feedback: records
        .filter(({ left }) => left > 0)
        .map(({ id, left }) => ({ id, left: left - 1 }))
        .keyBy(({ id, left }) => id + left),
      output: records.filter(({ left }) => left === 0),
    }))
    .keyBy(({ id }) => id)
    .map(({ id }) => (Atomics.wait(never, 0, 0, 2), id))
    .to(fileSink({ path: 'out', format: 'jsonl' }));
});
`;

test('records in a loop and behind unaligned barriers outlive a killed TaskManager', async ({ project }) => {
  const settings = '--set checkpoints.unaligned=true --set restart.delay=0s';
  const run = project
    .write({ 'job.ts': JOB })
    .start(`run job.ts ${QUICK} ${settings} --storage state --parallelism 2 --task-managers 2`);
  const filesIn = (folder) => readdirSync(join(project.folder, folder), { recursive: true });
  await eventually(() => project.rows().length > 0 && /in-flight/.test(filesIn('state').join()));

  const [, pid] = await run.says(/Started a TaskManager as process (\d+)/);
  process.kill(Number(pid), 'SIGKILL');
  const { code, stderr } = await run.ended;

  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('Restoring from') });
  const ids = Array.from({ length: COUNT }, (_, index) => index + 1);
  expect(project.rows().sort((a, b) => a - b)).toEqual(ids);
  const folders = new Set(
    filesIn('state/checkpoints').flatMap((path) => /^(.*)\/in-flight/.exec(path)?.[1] ?? []),
  );
  expect(folders.size, 'retention deletes in-flight files too').toBeLessThanOrEqual(3);
});
