import { expect } from 'vitest';
import { linesOf, type CliResult } from '../support/cli.js';

/** A job's file, with `body` from line 3 on. */
export function jobFile(body: string): string {
  return `import { defineJob, elements, fileSink, fileSource, sequence } from 'streamjob';
export default defineJob('test-job', (env) => {
${body}
});
`;
}

export const GREETER = jobFile(
  `env.from(elements([env.param('who')])).map((who) => 'hello ' + who).print();`,
);

/** A StreamJob file, with `spec` from line 5 on. */
export function resourceFile(...spec: string[]): string {
  const head = ['apiVersion: streamjob.dev/v1', 'kind: StreamJob', 'metadata: { name: greeter }', 'spec:'];
  return `${[...head, ...spec.map((line) => `  ${line}`)].join('\n')}\n`;
}

/** Bad input ends with exit code 2 and is told once, with no stack and no records. */
export function expectRefusal({ code, stdout, stderr }: CliResult, message: RegExp): void {
  expect(linesOf(stderr).filter((line) => /\b(error|warning):/.test(line))).toEqual([
    expect.stringMatching(message),
  ]);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
}
