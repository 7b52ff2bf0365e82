// Today's controller takes over the objects that each release's controller wrote. Never change a fixture.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { CONFIG_MAPS, REPLICA_SETS } from '../../src/controller/kubernetes/api/api.js';
import { World } from '../controller/support/world.js';
import { ROOT } from '../support/cli.js';

const HERE = join(ROOT, 'test/formats');

const partsIn = (objects) => objects.filter(({ kind }) => kind !== 'StreamJob' && kind !== 'Event');
const idOf = ({ kind, metadata }) => `${kind}/${metadata.name}`;
const withoutVersion = (object) => ({ ...object, metadata: { ...object.metadata, resourceVersion: 'any' } });

describe.each(readdirSync(HERE).filter((name) => name.endsWith('-full')))('%s', (version) => {
  async function takeOver(phase) {
    const saved = parse(readFileSync(join(HERE, version, `${phase}.yaml`), 'utf8'));
    const world = await World.start(structuredClone(saved));
    await world.pass(120_000);
    const { spec, status } = saved.objects.find(({ kind }) => kind === 'StreamJob');
    return { world, saved, spec, status };
  }

  test.each(['running', 'suspended'])('a %s job is left as it is', async (phase) => {
    const { world, saved, status } = await takeOver(phase);
    expect(world.status).toMatchObject(status);
    const parts = partsIn(world.api.everything());
    const wasSaved = (part) => saved.objects.some((object) => idOf(object) === idOf(part));
    expect(parts.filter(wasSaved).map(withoutVersion)).toEqual(partsIn(saved.objects).map(withoutVersion));
    // A service mesh needs a Service for the ports of the TaskManagers. Adding it restarts no pod.
    expect(parts.filter((part) => !wasSaved(part)).map(idOf)).toEqual([
      expect.stringMatching(/^Service\/orders-\w+-taskmanager$/),
    ]);
    expect(world.jobManager).toEqual(saved.jobManager);
    expect(world.api.all({ kind: 'Event' })).toEqual([]);
  });

  test('a running job can be upgraded', async () => {
    const { world, spec } = await takeOver('running');
    await world.applyJob({ ...spec, parallelism: 3 });
    expect(world.status.phase).toBe('Upgrading');
    expect(world.api.all(REPLICA_SETS)).toHaveLength(4);
  });

  test('a suspended job resumes with its state', async () => {
    const { world, spec, status } = await takeOver('suspended');
    await world.applyJob({ ...spec, suspend: false });
    const launches = world.api.all(CONFIG_MAPS).flatMap(({ data }) => data['launch.json'] ?? []);
    expect(launches.map((text) => JSON.parse(text))).toMatchObject([{ revision: status.revision }]);
    expect(JSON.parse(launches[0]).startEmpty).toBeFalsy();
    expect(world.replicaSet('jobmanager').spec.replicas).toBe(1);
  });
});
