// What a release has stored opens in every later one. Never change a fixture: add a folder for a new version.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { linesOf, ROOT, runCli, tempFolder } from '../support/cli.js';

const HERE = join(ROOT, 'test/formats');
const RUN = [
  'run',
  join(HERE, 'job.ts'),
  '--port=0',
  '--param=run=new',
  '--param=rate=1e9',
  '--parallelism=3',
];
const WHOLE_RESULT = [
  'key-0 old 14850 1970 0.5',
  'key-1 old 14950 1970 1.5',
  'key-2 old 15050 1970 2.5',
  'window 0 0 9900',
  'window 0 200 12450',
  'window 1 0 10000',
  'window 1 200 12500',
];

describe.each(readdirSync(HERE).filter((name) => /^v\d+$/.test(name)))('format %s', (version) => {
  function copyOfStorage() {
    const storage = tempFolder();
    cpSync(join(HERE, version, 'storage'), storage, { recursive: true });
    return storage;
  }

  test('a job goes on from its log and checkpoint', async () => {
    const { stdout, stderr } = await runCli([...RUN, '--storage', copyOfStorage()]);
    expect(linesOf(stdout).toSorted(), stderr).toEqual(WHOLE_RESULT);
  });

  test('a job starts from its savepoint alone', async () => {
    const savepoints = join(copyOfStorage(), 'savepoints');
    const { stdout, stderr } = await runCli([
      ...RUN,
      '--from-savepoint',
      join(savepoints, readdirSync(savepoints)[0]),
    ]);
    expect(linesOf(stdout).toSorted(), stderr).toEqual(WHOLE_RESULT);
  });

  test('its resource is valid', async () => {
    expect(await runCli(['validate', join(HERE, version, 'resource.yaml')])).toMatchObject({ code: 0 });
  });
});
