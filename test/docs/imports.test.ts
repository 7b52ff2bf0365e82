// `npm run check` passes on the real tree. This shows that it would not if an import pointed the wrong way.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, tempFolder } from '../support/cli.js';

const run = (cwd, program, ...args) =>
  spawnSync(process.execPath, [join(ROOT, 'node_modules', program), ...args], { cwd, encoding: 'utf8' });
const using = (path) => `export { thing } from '${path}';\n`;

const REFUSED = {
  'src/controller/kubernetes/runtime.ts': using('../../runtime/control/messages.js'),
  'src/controller/kubernetes/lazily.ts': `export const later = import('../../runtime/loader/load.js');\n`,
  'src/runtime/state/controller.ts': `export type { Facts } from '../../controller/lifecycle/model.js';\n`,
  'src/storage/election.ts': using('../election/lease.js'),
  'src/config/api.ts': using('../api/job.js'),
  'src/support/config.ts': using('../config/spec/spec.js'),
  'src/connectors/file/recorder.ts': using('../../api/recorder.js'),
  'src/connectors/file/log.ts': using('../../storage/log/writer.js'),
  'src/dashboard/node.ts': using('node:fs/promises'),
  'src/dashboard/logger.ts': using('../support/logger.js'),
  'src/controller/lifecycle/disk.ts': using('node:fs'),
  'src/controller/lifecycle/clock.ts': using('../../support/clock.js'),
  'src/controller/lifecycle/random.ts': `import { randomUUID } from 'node:crypto';\nrandomUUID();\n`,
  'src/runtime/jobmanager/decide/log.ts': using('../../../storage/log/writer.js'),
  'src/runtime/jobmanager/decide/time.ts': 'export const now = Date.now();\n',
  'src/election/decide.ts': 'setTimeout(() => {}, 1);\n',
};
const ALLOWED = {
  'src/cli/runtime.ts': using('../runtime/loader/load.js'),
  'src/connectors/file/source.ts': using('../../api/source.js'),
  'src/controller/lifecycle/type.ts': `export type { Clock } from '../../support/clock.js';\n`,
};

test('the linter refuses imports that point up, and I/O in code that decides', () => {
  const configurations = ['.oxlintrc.json', '.oxlintrc.imports.json'].map((name) => [
    name,
    readFileSync(join(ROOT, name), 'utf8'),
  ]);
  const folder = tempFolder({ ...Object.fromEntries(configurations), ...REFUSED, ...ALLOWED });
  const { stdout, status } = run(folder, 'oxlint/bin/oxlint', '--format=json');

  const findings = JSON.parse(stdout).diagnostics.filter(({ code }) => code.includes('no-restricted'));
  expect(new Set(findings.map(({ filename }) => filename))).toEqual(new Set(Object.keys(REFUSED)));
  expect(status).toBe(1);
});

test('a cycle of folders is refused, although no file is in one', () => {
  const folder = tempFolder({
    'src/runtime/a/one.ts': using('../b/deep/two.js'),
    'src/runtime/b/three.ts': `import type { Four } from '../c/four.js';\n`,
    'src/runtime/c/five.ts': `await import('../a/six.js');\n`,
    'src/runtime/d/outside.ts': using('../a/one.js'),
  });
  const { stderr, status } = run(folder, 'tsx/dist/cli.mjs', join(ROOT, 'scripts/folder-cycles.ts'));

  expect(stderr.match(/\w+(?=\.ts imports)/g)).toEqual(['one', 'three', 'five']);
  expect(status).toBe(1);
});
