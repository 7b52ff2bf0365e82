import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { resolveSettings } from '../../src/config/resolve/resolve.js';

const required = { origin: 'base', values: { job: { entry: 'job.ts' }, storage: { path: '/state' } } };
const resolve = (values) => resolveSettings([{ origin: 'spec', values }, required]);

describe('order', () => {
  test('what nobody sets has the default of the contract', () => {
    const { settings, origins } = resolve({});
    expect(settings).toMatchObject({
      engine: 'node',
      parallelism: 1,
      maxParallelism: 128,
      taskManager: { slots: 1 },
      stateBackend: { type: 'hashmap' },
      checkpoints: {
        interval: 60_000,
        timeout: 600_000,
        minPause: 30_000,
        tolerableFailures: 3,
        retain: { count: 3 },
      },
      restart: { strategy: 'fixed-delay', attempts: 3, delay: 10_000 },
    });
    expect(origins).toMatchObject({ 'checkpoints.interval': 'default', 'job.entry': 'base' });
  });

  test('the highest layer wins, field by field, and is recorded', () => {
    const { settings, origins } = resolveSettings([
      { origin: 'flags', values: { restart: { attempts: 0 }, job: { params: { a: '' } } } },
      {
        origin: 'spec',
        values: { restart: { attempts: 9, delay: '1s' }, job: { params: { a: 'x', b: 'y' } } },
      },
      required,
    ]);
    expect(settings.restart).toMatchObject({ attempts: 0, delay: 1_000 });
    expect(settings.job.params).toEqual({ a: '', b: 'y' });
    expect(origins).toMatchObject({
      'restart.attempts': 'flags',
      'restart.delay': 'spec',
      'job.params.a': 'flags',
      'job.params.b': 'spec',
    });
  });

  test('a null leaves the field to lower layers', () => {
    expect(resolve({ job: { entry: null }, checkpoints: null }).settings.job.entry).toBe('job.ts');
  });

  test.each([
    [{ interval: '10s' }, 5_000],
    [{ interval: '1h' }, 60_000],
    [{ interval: '10s', minPause: 0 }, 0],
  ])('minPause for %j is %i ms', (checkpoints, ms) => {
    expect(resolve({ checkpoints }).settings.checkpoints.minPause).toBe(ms);
  });

  test('resolved settings resolve to themselves, as they must on their way to a pod', () => {
    const { settings } = resolve({ checkpoints: { interval: '1.5s' }, job: { params: { 'a.b': '007' } } });
    expect(resolve(JSON.parse(JSON.stringify(settings))).settings).toEqual(settings);
  });
});

describe('errors', () => {
  test.each([
    [{ paralelism: 2 }, 'Unknown field paralelism. Did you mean parallelism?'],
    [{ checkpoints: { min_pause: 1 } }, 'Did you mean checkpoints.minPause?'],
    [{ interval: '5s' }, 'Did you mean checkpoints.interval?'],
    [{ 'checkpoints.interval': '5s' }, 'Write each part of the name on a level of its own.'],
    [{ restart: { colour: 1 } }, 'The fields here are strategy, attempts, delay'],
    [{ checkpoints: { interval: '5 parsecs' } }, /^checkpoints.interval must be a duration.*"5 parsecs"\.$/],
    [{ checkpoints: { interval: '0s' } }, 'must be a duration above zero'],
    [{ checkpoints: '5s' }, 'checkpoints must be a group of fields (interval, '],
    [{ parallelism: 0 }, 'parallelism must be a whole number from 1 to 32768, but is 0.'],
    [{ parallelism: '2' }, 'Remove the quotes.'],
    [{ job: { params: { zip: 1234 } } }, 'job.params.zip must be text, but is 1234. Put it in quotes.'],
    [{ parallelism: 200 }, 'parallelism (200) is above maxParallelism (128).'],
    [{ storage: { path: 's4://bucket' } }, 'storage.path must be s3://bucket/folder'],
    [{ storage: { s3: { endpoint: 'minio:9000' } } }, 'a URL that starts with http://'],
    [{ job: { entry: 'src/job.ts', configMap: 'code' } }, 'job.entry must be a key of the ConfigMap code'],
    [JSON.parse('{"job":{"params":{"__proto__":"x"}}}'), 'cannot have an entry named "__proto__"'],
  ])('%j', (values, message) => {
    expect(() => resolve(values)).toThrow(message);
  });

  test('a missing field is named', () => {
    expect(() => resolveSettings([{ origin: 'spec', values: { storage: { path: '/s' } } }])).toThrow(
      /^job.entry is missing\./,
    );
  });

  test('one that a higher layer overrides is still reported, where it was made', () => {
    const file = { origin: 'spec', values: { parallelism: -1 }, locate: () => 'job.yaml:7' };
    expect(() => resolveSettings([{ origin: 'flags', values: { parallelism: 2 } }, file, required])).toThrow(
      /^job.yaml:7: parallelism must be/,
    );
  });

  test('ten are shown, and the rest counted', () => {
    const values = Object.fromEntries(Array.from({ length: 25 }, (_, i) => [`field${i}`, 1]));
    expect(() => resolve(values)).toThrow(/^(Unknown field.*\n){10}\.\.\. and 15 more\.$/);
  });

  test('any value in any field gives settings or an InputError', () => {
    const name = fc.constantFrom(
      'job',
      'params',
      'storage',
      'path',
      'checkpoints',
      'interval',
      'parallelism',
    );
    fc.assert(
      fc.property(fc.array(name, { maxLength: 3 }), fc.jsonValue(), (path, value) => {
        try {
          const { settings } = resolve(path.reduceRight((inner, key) => ({ [key]: inner }), value));
          expect(settings.checkpoints.interval).toBeGreaterThan(0);
        } catch (error) {
          expect(error).toHaveProperty('name', 'InputError');
        }
      }),
      { numRuns: 500 },
    );
  });
});
