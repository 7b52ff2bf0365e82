import { appendFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { eventually, linesOf } from '../support/cli.js';
import { QUICK, test } from './project.js';

/** Subtask 1 fails once for each `trip` that the test leaves, at its next record. */
const JOB = `import { existsSync, rmSync } from 'node:fs';
import { defineJob, fileSink, fileSource } from 'streamjob';
export default defineJob('watching', (env) => {
  const numbers = env.from(fileSource({ path: 'in/*.jsonl', format: 'jsonl', watch: '50ms' })).uid('files');
  numbers.to(fileSink({ path: 'out', format: 'jsonl' })).uid('out');
  numbers.to({
    name: 'tripwire',
    open({ subtask }) {
      console.error('started ' + subtask);
      return {
        write() {
          if (subtask !== 1 || !existsSync('trip')) return;
          rmSync('trip');
          throw new Error('tripped');
        },
      };
    },
  });
});
`;

test("watched files are read once through a region's restart, a kill and a rescale", async ({ project }) => {
  const numbers: number[] = [];
  const addFiles = () => {
    for (let file = 0; file < 24; file++) {
      const added = [numbers.length, numbers.length + 1];
      project.saveByRename(`in/${added[0]}.jsonl`, added.join('\n'));
      numbers.push(...added);
    }
  };
  const allCommitted = () => eventually(() => project.rows().length >= numbers.length);
  const command = `run job.ts ${QUICK} --storage state --set restart.delay=0s --parallelism`;

  project.write({ 'job.ts': JOB });
  addFiles();
  const first = project.start(`${command} 2`);
  await allCommitted();
  project.write({ trip: '' });
  addFiles();
  await allCommitted();
  const starts = linesOf(first.output.stderr).filter((line) => line.startsWith('started '));
  expect(starts.sort()).toEqual(['started 0', 'started 1', 'started 1']);

  addFiles();
  first.child.kill('SIGKILL');
  await first.ended;
  const second = project.start(`${command} 3`);
  await allCommitted();
  addFiles();
  await allCommitted();
  expect((await second.interrupt()).code).toBe(0);
  expect(project.rows().sort((a, b) => a - b)).toEqual(numbers);
});

test('a followed log gives each line once through rotations, a kill and a rescale', async ({ project }) => {
  project.write({
    'job.ts': JOB.replace("'in/*.jsonl'", "'in/app.log', follow: true"),
    'in/app.log': '1\n2',
  });
  const log = `${project.folder}/in/app.log`;
  const committed = (count) => eventually(() => project.rows().length >= count);
  const command = `run job.ts ${QUICK} --storage state --parallelism`;

  const first = project.start(`${command} 2`);
  await committed(1);
  appendFileSync(log, '0\n3\n');
  renameSync(log, `${log}.1`);
  writeFileSync(log, '4\n');
  await committed(4);
  first.child.kill('SIGKILL');
  await first.ended;

  appendFileSync(log, '5\n');
  renameSync(`${log}.1`, `${log}.2`);
  writeFileSync(`${log}.1`, readFileSync(log));
  writeFileSync(log, '6\n7\n8\n');
  const second = project.start(`${command} 3`);
  await committed(8);
  expect((await second.interrupt()).code).toBe(0);
  expect(project.rows().sort((a, b) => a - b)).toEqual([1, 3, 4, 5, 6, 7, 8, 20]);
});
