import { expect } from 'vitest';
import { runCli } from '../support/cli.js';
import { jobFile } from './helpers.js';
import { test } from './project.js';

const JOB = jobFile('env.from(sequence({ from: 1, to: 2 })).map((n) => n * 3).filter((n) => n > 3).print();');

test("--print-code shows a child process's generated code on stderr", async ({ project }) => {
  project.write({ 'job.ts': JOB });
  const { code, stdout, stderr } = await project.run([
    'run',
    'job.ts',
    '--port=0',
    '--task-managers=1',
    '--print-code',
  ]);
  expect({ code, stdout }).toEqual({ code: 0, stdout: '6\n' });
  expect(stderr).toContain('// "The steps 1 (map), 2 (filter)"\nreturn function turn(');
});

test('an invalid STREAMJOB_COMPILE is bad input', async () => {
  const env = { STREAMJOB_COMPILE: 'false' };
  const { code, stderr } = await runCli(['run', 'job.ts'], { env });
  expect(stderr).toContain('STREAMJOB_COMPILE is "false". Set it to on, off or print');
  expect(code).toBe(2);
});
