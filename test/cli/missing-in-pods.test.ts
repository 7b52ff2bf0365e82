import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readJobInput } from '../../src/cli/input/job-input.js';
import { missingInPods } from '../../src/cli/input/missing-in-pods.js';
import { compileJob } from '../../src/runtime/loader/compile.js';
import { ROOT, tempFolder } from '../support/cli.js';
import { resourceFile } from './helpers.js';

const template = (name: string) => readFileSync(join(ROOT, 'src/cli/init/template', name), 'utf8');
const FIRST_RELEASE =
  'FROM base\nCOPY package.json package-lock.json ./\nRUN npm ci --omit=dev\nCOPY data data\nCOPY src src\n';
const lockWith = (entry: object) => JSON.stringify({ packages: { 'node_modules/@shop/tax': entry } });

const PROJECT = {
  'streamjob.yaml': resourceFile('job: { entry: src/job.ts }'),
  Dockerfile: template('Dockerfile'),
  '.dockerignore': template('_dockerignore'),
  'tsconfig.json': '{ "extends": "./config/base" }',
  'config/base.json': '{ "compilerOptions": { "paths": { "@lib/*": ["../lib/*"] } } }',
  'src/job.ts': "import { rate } from '@lib/rates'; import tax from '@shop/tax'; export default [rate, tax];",
  'lib/rates.ts': 'export const rate = 1;',
  'node_modules/@shop/tax/index.js': 'module.exports = 1;',
  'package-lock.json': lockWith({}),
};

async function warningsAbout(files: object) {
  const [folder, workFolder] = [tempFolder({ ...PROJECT, ...files }), tempFolder()];
  const file = join(folder, 'streamjob.yaml');
  const input = await readJobInput(file, {}, workFolder);
  const filesRead = new Set<string>();
  return missingInPods(file, input, await compileJob(input.entry, workFolder, filesRead), filesRead);
}

test.each<[string, object, string[]]>([
  ["init's Dockerfile", {}, []],
  [
    'the Dockerfile of the first release',
    { Dockerfile: FIRST_RELEASE },
    ['COPY lib/rates.ts', 'COPY tsconfig.json', 'COPY config/base.json'],
  ],
  [
    'a tsconfig.json that only concerns types',
    { Dockerfile: FIRST_RELEASE, 'tsconfig.json': template('_tsconfig.json'), 'src/job.ts': '' },
    [],
  ],
  [
    'patterns and lists',
    { Dockerfile: 'COPY --chown=1 *.json \\\n ./src/ lib ./\nADD ["config", "config"]' },
    [],
  ],
  ['an ignored folder', { '.dockerignore': 'lib' }, ['.dockerignore leaves it out']],
  [
    'a development dependency',
    { 'package-lock.json': lockWith({ dev: true }) },
    ['needs the package @shop/tax'],
  ],
  [
    'a ConfigMap',
    {
      'streamjob.yaml': resourceFile('job: { entry: job.ts, configMap: code }'),
      'job.ts': PROJECT['src/job.ts'],
    },
    ['rates.ts, but the ConfigMap code', 'base.json, but the ConfigMap code', 'needs @shop/tax, but'],
  ],
])('what the pods lack with %s', async (_, files, expected) => {
  expect(await warningsAbout(files)).toEqual(expected.map((part) => expect.stringContaining(part)));
});

test('a path alias without its tsconfig.json is explained', async () => {
  await expect(warningsAbout({ 'tsconfig.json': '{}' })).rejects.toThrow('tsconfig.json for a path alias');
});
