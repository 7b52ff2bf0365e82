// That the project installs and passes its own checks is tried from the tarball, in test/e2e/package.test.ts.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { projectNameFor } from '../../src/cli/init/project-name.js';
import { isJobName } from '../../src/config/spec/rules.js';
import { linesOf, ROOT } from '../support/cli.js';
import { test } from './project.js';

test('a new project has its name throughout, runs, and holds the copy that made it', async ({ project }) => {
  const { code, stderr } = await project
    .write({ "Ada's Café/notes.txt": 'mine' })
    .run(['init', "Ada's Café"]);
  expect(code).toBe(0);
  expect(stderr).toContain(`cd 'Ada'\\''s Café'\n  npm install\n`);

  const cwd = join(project.folder, "Ada's Café");
  const textOf = (path) => readFileSync(join(cwd, path), 'utf8');
  for (const path of ['README.md', 'package.json', 'streamjob.yaml', 'src/job.ts']) {
    expect(textOf(path)).toContain('ada-s-cafe');
    expect(textOf(path)).not.toContain('my-job');
  }
  const filesIn = (folder) =>
    readdirSync(folder, { recursive: true }).map((name) => name.replace(/^[._]/, ''));
  expect(filesIn(cwd)).toEqual(
    expect.arrayContaining([...filesIn(join(ROOT, 'src/cli/init/template')), 'notes.txt']),
  );

  const tarball = JSON.parse(textOf('package.json')).devDependencies.streamjob.replace(/^file:/, '');
  expect(execFileSync('tar', ['tzf', tarball], { cwd, encoding: 'utf8' })).toContain('package/dist/cli.js');
  expect(readdirSync(project.temporary).filter((name) => name.startsWith('streamjob'))).toEqual([]);

  const run = await project.run('run streamjob.yaml --storage state --port 0', { cwd });
  expect(linesOf(run.stdout)).toContain('{"customer":"ada","minute":"2026-01-01T00:00:00.000Z","total":45}');
});

test('nothing is written where a file, or even a dead link, is in the way', async ({ project }) => {
  project.write({ 'taken/README.md': 'mine', 'plain/src': 'a file', file: '' });
  symlinkSync('nowhere', join(project.folder, 'taken/Dockerfile'));

  expect(await project.run('init taken')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('taken already has Dockerfile, README.md, so nothing was written'),
  });
  for (const folder of ['plain', 'file', '']) {
    expect(await project.run(['init', folder])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/folder/),
    });
  }
  expect(readdirSync(project.folder, { recursive: true, encoding: 'utf8' }).sort()).toEqual([
    'file',
    'plain',
    'plain/src',
    'taken',
    'taken/Dockerfile',
    'taken/README.md',
  ]);
});

test.for([
  ['Orders_v2.0', 'orders-v2-0'],
  ['2026 Übersicht', 'job-2026-ubersicht'],
  ['.hidden-', 'hidden'],
  ['注文', 'my-job'],
  ['', 'my-job'],
  [`${'a'.repeat(39)} b`, 'a'.repeat(39)],
])('the folder "%s" gives a valid name', ([folder, name]) => {
  expect(projectNameFor(folder)).toBe(name);
  expect(isJobName(name)).toBe(true);
});
