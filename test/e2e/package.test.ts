// These tests install the package as users do: from a clone, a tarball or a git URL. Each starts from the
// working tree.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { committedLines, linesOf, ROOT, tempFolder } from '../support/cli.js';
import { runScript, tutorialScript } from './support/tutorial.js';

const PROJECT = {
  'package.json': '{ "private": true, "type": "module" }',
  'shout/package.json': '{ "name": "shout", "version": "1.0.0" }',
  'shout/index.js': 'exports.shout = (text) => text.toUpperCase() + require("node:path").sep;',
  'shout/index.d.ts': 'export function shout(text: string): string;',
  'jobs/words.ts': "export const words: string[] = ['one', 'two'];",
  'jobs/job.ts': `import { shout } from 'shout';
    import { defineJob, elements } from 'streamjob';
    import { words } from './words.js';
    export default defineJob('shouting', (env) => {
      env.from(elements(words)).map((word) => shout(word)).print();
    });`,
  'jobs/totals.ts': `import { defineJob, elements } from 'streamjob';
    export default defineJob('totals', (env) => {
      env.from(elements([1, 2])).keyBy(() => 'all').reduce((sum, next) => sum + next).print();
    });`,
  'jobs/connectors.ts': `import { defineJob, elements } from 'streamjob';
    import { clickhouseSink } from 'streamjob/clickhouse';
    import { icebergSink } from 'streamjob/iceberg';
    import { kafkaSink } from 'streamjob/kafka';
    const kinds = [clickhouseSink, icebergSink, kafkaSink].map((sink) => typeof sink);
    export default defineJob('connectors', (env) => { env.from(elements([kinds.join()])).print(); });`,
};

const LONE_JOB = `import { defineJob, elements } from 'streamjob';
  export default defineJob('lone', (env) => { env.from(elements(['alone'])).print(); });`;

const JEST_TEST = `import { testStep } from 'streamjob/testing';
  test('a total survives a crash', async () => {
    const step = await testStep((orders) => orders.keyBy(() => 'all').reduce((a, b) => ({ sum: a.sum + b.sum })));
    await step.send({ sum: 1 });
    await step.checkpoint();
    await step.crash({ backend: 'rocksdb' });
    await step.send({ sum: 2 });
    expect(step.take()).toEqual([{ sum: 1 }, { sum: 3 }]);
    await step.close();
  });`;

/** The environment lacks what `npm run` has added, so that nothing of this checkout can be found. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(?!config_registry)/.test(name)),
  ),
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(delimiter),
  NODE_PATH: '',
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

async function exec(cwd: string, command: string, ...args: string[]) {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(error.message + error.stdout);
  });
  return stdout;
}

let repository: string;

beforeAll(async () => {
  repository = mkdtempSync(join(tmpdir(), 'streamjob-repository-'));
  const files = linesOf(await exec(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard'));
  for (const file of files.filter((file) => existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(repository, file));
  }
  await exec(repository, 'git', 'init');
  await exec(repository, 'git', 'add', '.');
  await exec(
    repository,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '-m',
    'All',
  );
});

afterAll(() => rmSync(repository, { recursive: true, force: true }));

async function newClone() {
  const clone = tempFolder();
  await exec(clone, 'git', 'clone', repository, '.');
  return clone;
}

async function installAndRun(source: string) {
  const project = tempFolder(PROJECT);
  // An engine warning becomes an error with `--engine-strict`.
  await exec(project, 'npm', 'install', '--engine-strict', '--install-links', source, './shout');
  const streamjob = join(project, 'node_modules/.bin/streamjob');
  const run = ['run', '--port', '0'];
  expect(await exec(project, streamjob, ...run, 'jobs/job.ts', '--task-managers', '1')).toBe('ONE/\nTWO/\n');
  expect(await exec(tempFolder({ 'job.ts': LONE_JOB }), streamjob, ...run, 'job.ts')).toBe('alone\n');
  const onRocksDb = [...run, 'jobs/totals.ts', '--set', 'stateBackend.type=rocksdb'];
  expect(await exec(project, streamjob, ...onRocksDb)).toBe('1\n3\n');
  return project;
}

test('`npm start` sets a new clone up and counts words', async () => {
  const clone = await newClone();
  expect(await exec(clone, 'npm', 'start', '--silent', '--', '--port', '0')).toMatch(/\bthe\b/);
  expect(await exec(clone, 'git', 'status', '--porcelain')).toBe('');
});

test('the tarball installs and runs, with types and licence notices', async () => {
  const clone = await newClone();
  const [{ filename }] = JSON.parse(await exec(clone, 'npm', 'pack', '--json'));
  const project = await installAndRun(join(clone, filename));

  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const check = [tsc, '--noEmit', '--strict', '--module', 'nodenext'];
  await exec(project, process.execPath, ...check, 'jobs/job.ts');
  const nodeTypes = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
  await exec(project, process.execPath, ...check, ...nodeTypes, 'jobs/connectors.ts');
  const streamjob = join(project, 'node_modules/.bin/streamjob');
  const kinds = await exec(project, streamjob, 'run', '--port', '0', 'jobs/connectors.ts');
  expect(kinds).toBe('function,function,function\n');
  const notices = readFileSync(join(project, 'node_modules/streamjob/dist/THIRD-PARTY-NOTICES.txt'), 'utf8');
  for (const library of ['zod', 'express', '@aws-sdk/client-s3', '@kubernetes/client-node']) {
    expect(notices).toContain(`\n${library} `);
  }
});

test('`streamjob init` creates a project that installs this very copy, and passes its own checks', async () => {
  const clone = await newClone();
  const [{ filename }] = JSON.parse(await exec(clone, 'npm', 'pack', '--json'));
  const maker = tempFolder({ 'package.json': '{}' });
  await exec(maker, 'npm', 'install', join(clone, filename));
  const project = join(tempFolder(), 'My Orders');
  await exec(maker, join(maker, 'node_modules/.bin/streamjob'), 'init', project);
  for (const folder of [clone, maker]) rmSync(folder, { recursive: true });

  await exec(project, 'npm', 'install');
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  expect(packages['node_modules/streamjob'].resolved).toBe(`file:vendor/${filename}`);
  expect(await exec(project, 'npm', 'test')).toMatch(/pass 2\b/);
  expect(await exec(project, 'npm', 'run', 'check')).toContain('s3://my-bucket/state/my-orders');
  expect(linesOf(await exec(project, 'npm', 'start', '--silent', '--', '--port', '0'))).toHaveLength(4);

  // The testing guide gives this line for Jest.
  await exec(project, 'npm', 'install', '--save-dev', 'jest@30.5.2', 'jest-light-runner@0.7.13');
  writeFileSync(join(project, 'total.test.js'), JEST_TEST);
  const report = await exec(project, 'npx', 'jest', '--runner', 'jest-light-runner', '--json', 'total');
  expect(JSON.parse(report)).toMatchObject({ numPassedTests: 1, numFailedTests: 0 });
});

test('the tutorial leads from a clone through a crash and an upgrade', async () => {
  const folder = tempFolder();
  await exec(folder, 'git', 'clone', repository, 'streamjob');
  const stdout = await runScript(tutorialScript([1, 2, 3, 4]), join(folder, 'streamjob'), env);

  const checks = [...stdout.matchAll(/^(\d+) orders: (\w+)$/gm)];
  expect(checks.map(([, , verdict]) => verdict)).toEqual(['exact', 'exact', 'exact']);
  const lines = committedLines(join(folder, 'orders/out'));
  expect(Number(checks[2][1])).toBe(lines.length);
  expect(lines).toContain('grace 1 order-1');
  expect(lines).toContainEqual(expect.stringMatching(/^\w+ \d+0 order-\d+ free$/));
});

test('a git URL installs and runs', async () => {
  await installAndRun(`git+${pathToFileURL(repository).href}`);
});
