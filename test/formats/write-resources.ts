// The part of write-fixtures.ts in which a release's controller writes its objects, in that release's own harness.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';

const { CHECKOUT, FIXTURES } = process.env;
const { World } = await import(join(CHECKOUT, 'test/controller/support/world.ts'));

const SPEC = { taskManager: { slots: 2 } };

function save({ api, jobManager, status }, phase) {
  expect(status.phase).toBe(phase);
  const objects = api.everything().filter(({ kind }) => kind !== 'Event');
  for (const object of objects) if (object.kind === 'Secret') object.data.token = btoa('example');
  const text = stringify({ time: Date.now(), jobManager, objects }, { aliasDuplicateObjects: false });
  writeFileSync(join(FIXTURES, `${phase.toLowerCase()}.yaml`), text);
}

test('a job runs, and is then suspended', async () => {
  const world = await World.start();
  await world.applyCode();
  await world.applyJob(SPEC);
  await world.setPod('jobmanager');
  await world.report({ state: 'standby' });
  const snapshot = (id, path) => ({ id, path: `s3://state/orders/${path}`, time: Date.now() });
  await world.setPod('taskmanager');
  await world.report({ stable: true, lastCheckpoint: snapshot(1, 'checkpoints/chk-1') });
  await world.pass(60_000);
  save(world, 'Running');

  await world.applyJob({ ...SPEC, suspend: true });
  const { triggerId } = world.status.rollout.stop;
  const savepoint = snapshot(2, 'savepoints/savepoint-2');
  const triggers = [{ triggerId, state: 'completed', savepoint }];
  await world.report({ state: 'stopped', lastSavepoint: savepoint, triggers });
  for (const { metadata } of world.api.all({ kind: 'Pod' }))
    await world.api.delete({ kind: 'Pod' }, metadata);
  world.jobManager = undefined;
  await world.pass(60_000);
  save(world, 'Suspended');
});
