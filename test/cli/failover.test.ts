import { expect } from 'vitest';
import { linesOf } from '../support/cli.js';
import { QUICK, test } from './project.js';

const COUNT = 600;

/** Subtask 1 fails once, midway. Each subtask says when it starts. */
const JOB = `import { existsSync, writeFileSync } from 'node:fs';
import { defineJob, fileSink, sequence } from 'streamjob';
export default defineJob('test-job', (env) => {
  const numbers = env.from(sequence({ from: 1, to: ${COUNT}, perSecond: 500 }));
  numbers.to(fileSink({ path: 'out', format: 'jsonl' }));
  numbers.to({
    name: 'tripwire',
    open({ subtask }) {
      console.error('started ' + subtask);
      return {
        write(records) {
          if (subtask === 0 || records[0] < ${COUNT / 2} || existsSync('tripped')) return;
          writeFileSync('tripped', '');
          throw new Error('tripped');
        },
      };
    },
  });
});
`;

test.for([
  ['region', [0, 1, 1]],
  ['full', [0, 0, 1, 1]],
] as const)('failover %s starts the subtasks %j', async ([failover, subtasks], { project }) => {
  const { code, stderr } = await project
    .write({ 'job.ts': JOB })
    .run(`run job.ts ${QUICK} --parallelism 2 --set restart.delay=0s --set failover=${failover}`);
  const starts = linesOf(stderr).filter((line) => line.startsWith('started '));
  expect(starts.sort(), stderr).toEqual(subtasks.map((subtask) => `started ${subtask}`));
  expect(code).toBe(0);
  expect(project.rows().sort((a, b) => a - b)).toEqual(
    Array.from({ length: COUNT }, (_, index) => index + 1),
  );
});
