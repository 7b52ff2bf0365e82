import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readJobInput } from '../../src/cli/input/job-input.js';
import { readLaunch } from '../../src/cli/input/launch-file.js';
import { createLogger } from '../../src/support/logger.js';
import { tempFolder } from '../support/cli.js';
import { resourceFile } from './helpers.js';

const RESOURCE = resourceFile('job: { entry: job.ts, params: { who: Zoë } }', 'parallelism: 2');

function read(content: string | Uint8Array, flags = {}) {
  const folder = tempFolder({ 'job.yaml': content });
  return readJobInput(join(folder, 'job.yaml'), flags, join(folder, 'work'));
}

function configMap(data: string) {
  return `---\nkind: ConfigMap\nmetadata: { name: code }\ndata: ${data}\n`;
}

describe('a StreamJob file', () => {
  test.each([
    ['a byte-order mark', `\uFEFF${RESOURCE}`],
    ['Windows line ends', RESOURCE.replaceAll('\n', '\r\n')],
    ['UTF-16', Buffer.from(`\uFEFF${RESOURCE}`, 'utf16le')],
    ['other objects around it', `---\nkind: Namespace\n---\n${RESOURCE}---\n`],
  ])('may have %s', async (_, content) => {
    expect((await read(content)).settings).toMatchObject({ parallelism: 2, job: { params: { who: 'Zoë' } } });
  });

  test.each([
    ['no content', '', 'holds no StreamJob'],
    ['a FlinkDeployment', RESOURCE.replace('StreamJob', 'FlinkDeployment'), '`streamjob import` turns it'],
    ['a legacy code page', Buffer.from(RESOURCE, 'latin1'), 'job.yaml:5: This is not UTF-8 text.'],
    ['a tab', `${RESOURCE}\tengine: node\n`, 'job.yaml:7: This is not valid YAML.'],
    ['a no-break space', RESOURCE.replace(': ', ':\u00A0'), 'Replace the no-break spaces'],
    ['a repeated key', `${RESOURCE}  parallelism: 3\n`, 'job.yaml:7: parallelism appears twice.'],
    [
      'a setting outside spec',
      `${RESOURCE}image: x\n`,
      'job.yaml:7: Unknown field image. Settings go under spec',
    ],
    ['a mistyped kind', RESOURCE.replace('StreamJob', 'Streamjob'), 'job.yaml:2: Unknown kind.'],
    ['another version', RESOURCE.replace('/v1', '/v2'), 'job.yaml:1: apiVersion must be streamjob.dev/v1.'],
    ['a name that no pod can have', RESOURCE.replace('greeter', 'A_b'), 'job.yaml:3: metadata.name must be'],
    ['two jobs', `${RESOURCE}---\n${RESOURCE}`, 'job.yaml:8: This is a second StreamJob.'],
    ['endless nesting', `a: ${'['.repeat(500)}${']'.repeat(500)}`, 'nested deeper than the limit'],
    ['too many bytes', '#'.repeat(3 * 1024 * 1024), 'larger than the limit of 2 MiB'],
  ])('is refused with %s', async (_, content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });

  test.each([
    [
      'params: { country: NO }',
      'job.yaml:5: spec.job.params.country is "NO" here, but kubectl reads NO as false. Write "NO" in quotes',
    ],
    ['params: { limit: 1_000 }', 'kubectl reads 1_000 as 1000'],
    ['params: { n: x }', 'The key spec.job.params.n is "n" here, but kubectl reads it as "false".'],
    [
      'params: { a: x, <<: { a: z } }',
      'spec.job.params.a holds here, but for kubectl the "<<" below overwrites it.',
    ],
  ])('keeps its meaning with %s, and the difference to kubectl is named', async (params, message) => {
    const { settings, kubectlDifferences } = await read(resourceFile(`job: { entry: job.ts, ${params} }`));
    expect(Object.values(settings.job.params)).toEqual([/: (\w+)/.exec(params)![1]]);
    expect(kubectlDifferences).toEqual([expect.stringContaining(message)]);
  });

  test('may bring its code in a ConfigMap', async () => {
    const resource = resourceFile('job: { entry: job.ts, configMap: code }');
    const { entry } = await read(resource + configMap('{ job.ts: the code }'));
    expect(readFileSync(entry, 'utf8')).toBe('the code');
    await expect(read(resource + configMap('{ main.ts: x }'))).rejects.toThrow(
      'has no key job.ts. Its keys: main.ts.',
    );
    await expect(read(resource + configMap('{ ../job.ts: x }'))).rejects.toThrow('must be a file name');
  });
});

describe('flags', () => {
  const pairs = (...texts: string[]) =>
    texts.map((text) => ({ key: text.split('=')[0], value: text.split('=')[1] }));

  test('a flag made for a field outranks --set, whose last value outranks the file', async () => {
    const set = pairs('parallelism=3', 'restart.attempts=1', 'spec.restart.attempts=2', 'job.params.who=Al');
    const { settings, origins } = await read(RESOURCE, { set, parallelism: '4' });
    expect(settings).toMatchObject({
      parallelism: 4,
      restart: { attempts: 2 },
      job: { params: { who: 'Al' } },
    });
    expect(origins).toMatchObject({ parallelism: '--parallelism', 'restart.attempts': '--set' });
  });

  test('the field decides what a value means, so text stays text', async () => {
    const set = pairs('job.params.zip.code=007', 'storage.s3.pathStyle=false', 'storage.path=2026');
    const { settings } = await read(RESOURCE, { set, param: pairs('on=true') });
    expect(settings.job.params).toMatchObject({ 'zip.code': '007', on: 'true' });
    expect(settings.storage).toEqual({ path: '2026', s3: { pathStyle: false } });
  });
});

test("a launch file from another version gets this one's defaults, and a warning for what it cannot honour", () => {
  const settings = { job: { entry: 'job.ts' }, storage: { path: '/state' }, teleport: true };
  const launch = {
    name: 'a',
    revision: 'r',
    owner: { id: 'o', description: 'o' },
    entry: 'job.ts',
    settings,
  };
  const folder = tempFolder({ 'launch.json': JSON.stringify(launch) });
  const logged: string[] = [];
  const logger = createLogger('warn', { write: (line) => logged.push(line) });
  expect(readLaunch(join(folder, 'launch.json'), logger).settings.restart.attempts).toBe(3);
  expect(logged).toEqual([expect.stringContaining('The setting teleport has no effect')]);
});
