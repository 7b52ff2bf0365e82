// This fixture gives each test its own namespace and bucket, in which it runs one job.
import { readFileSync } from 'node:fs';
import { expect, test as plainTest, vi } from 'vitest';
import { createBucket } from '../../../support/s3.js';
import { apply, kubectl, restrictedNamespace } from './kubectl.js';
import { PATIENCE_SECONDS, Team } from './team-namespace.js';

/** Retries until `check` stops throwing. */
export function eventually<T>(check: () => Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: PATIENCE_SECONDS * 1000, interval: 500 });
}

/** Waits until the job's status matches, and returns it. */
export function reaches(team: Team, expected: object) {
  return eventually(async () => {
    const status = await team.status();
    expect(status).toMatchObject(expected);
    return status;
  });
}

export function jobFile(name: string): string {
  return readFileSync(new URL(`../jobs/${name}`, import.meta.url), 'utf8');
}

export const test = plainTest.extend<{ team: Team }>({
  async team({ task }, use) {
    const team = new Team(await createBucket());
    await apply(restrictedNamespace(team.namespace));
    await team.applyKeys();
    await use(team);
    if (task.result?.state === 'fail') console.error(await team.report());
    // With no operator, a deletion never ends.
    await team.kubectl('delete', 'streamjobs', '--all', `--timeout=${PATIENCE_SECONDS}s`);
    await kubectl('delete', 'namespace', team.namespace, '--wait=false');
  },
});
