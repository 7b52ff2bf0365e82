// Snapshots with every kind of state, as write-fixtures.ts has had each release write them. Never change a fixture.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI, eventually, linesOf, ROOT, tempFolder } from '../support/cli.js';
import { archiveOf, BACKENDS, continueJob, KINDS } from './continue-job.js';

const HERE = join(ROOT, 'test/formats');
const VERSIONS = readdirSync(HERE).filter((name) => name.endsWith('-full'));
const CASES = KINDS.flatMap((kind) => BACKENDS.flatMap((from) => BACKENDS.map((to) => ({ kind, from, to }))));

// The paths in the snapshots begin with /proc/self/cwd.
describe.runIf(process.platform === 'linux').each(VERSIONS)('%s', (version) => {
  const fixtures = join(HERE, version);
  const expected = linesOf(readFileSync(join(fixtures, 'result.txt'), 'utf8'));

  test.each(CASES)('a $kind of $from gives the whole result on $to', async ({ kind, from, to }) => {
    const archive = archiveOf(fixtures, from, kind);
    const job = continueJob({ cli: CLI, fixtures, archive, backend: to, folder: tempFolder() });
    onTestFinished(() => job.stop('SIGKILL'));

    // If lines are missing, the comparison below says which.
    await eventually(() => job.hasEnded() || job.result().length >= expected.length).catch(() => {});
    expect(await job.stop(), job.log()).toBe(0);
    expect(job.result(), job.log()).toEqual(expected);
  });
});
