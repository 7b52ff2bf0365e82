// What the operator relies on from an API server.
import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { CONFIG_MAPS, STREAM_JOBS, type KubernetesApi } from '../../../src/controller/kubernetes/api/api.js';

export function testApiContract(setUp: () => Promise<{ api: KubernetesApi; namespace: string }>) {
  test('creates, reads, patches and deletes an object', async () => {
    const { api, namespace } = await setUp();
    const metadata = { namespace, name: 'code' };
    await api.create(CONFIG_MAPS, { metadata, data: { a: '1', b: 'é' } });
    await expect(api.create(CONFIG_MAPS, { metadata })).rejects.toMatchObject({ status: 409 });
    await api.patch(CONFIG_MAPS, metadata, { data: { a: '2' } });
    expect(await api.get(CONFIG_MAPS, metadata)).toMatchObject({ data: { a: '2', b: 'é' } });
    await api.patch(CONFIG_MAPS, metadata, { data: { a: null } });
    expect((await api.get(CONFIG_MAPS, metadata)).data).toEqual({ b: 'é' });

    await api.delete(CONFIG_MAPS, metadata);
    await api.delete(CONFIG_MAPS, metadata);
    expect(await api.get(CONFIG_MAPS, metadata)).toBeUndefined();
    await expect(api.patch(CONFIG_MAPS, metadata, {})).rejects.toMatchObject({ status: 404 });
  });

  test('a watch from a list gives each later change of the selected objects, in order', async () => {
    const { api, namespace } = await setUp();
    const label = randomUUID();
    const collection = { type: CONFIG_MAPS, labelSelector: label };
    const labelled = (name) => ({ namespace, name, labels: { [label]: 'yes' } });
    await api.apply(CONFIG_MAPS, { metadata: labelled('early') });
    const { items, resourceVersion } = await api.list(collection);
    expect(items.map(({ metadata }) => metadata.name)).toEqual(['early']);

    await api.apply(CONFIG_MAPS, { metadata: { namespace, name: 'unlabelled' } });
    await api.apply(CONFIG_MAPS, { metadata: labelled('late') });
    await api.apply(CONFIG_MAPS, { metadata: labelled('late'), data: { a: '1' } });
    await api.delete(CONFIG_MAPS, labelled('early'));
    const changes = [];
    for await (const { type, object } of api.watch(
      collection,
      resourceVersion,
      new AbortController().signal,
    )) {
      if (type !== 'BOOKMARK') changes.push(`${type} ${object.metadata.name}`);
      if (type === 'DELETED') break;
    }
    expect(changes).toEqual(['ADDED late', 'MODIFIED late', 'DELETED early']);
  });

  test('keeps a deleted object until its finalizers are gone, and refuses a patch of an older version', async () => {
    const { api, namespace } = await setUp();
    const name = { namespace, name: 'held' };
    await api.apply(CONFIG_MAPS, { metadata: { ...name, finalizers: ['streamjob.dev/test'] } });
    const { resourceVersion } = (await api.get(CONFIG_MAPS, name)).metadata;
    await api.delete(CONFIG_MAPS, name);
    expect((await api.get(CONFIG_MAPS, name)).metadata.deletionTimestamp).toBeDefined();

    const stale = { metadata: { resourceVersion, finalizers: [] } };
    await expect(api.patch(CONFIG_MAPS, name, stale)).rejects.toMatchObject({ status: 409 });
    await api.patch(CONFIG_MAPS, name, { metadata: { finalizers: [] } });
    expect(await api.get(CONFIG_MAPS, name)).toBeUndefined();
  });

  test('refuses a status that was decided on an older version of the job', async () => {
    const { api, namespace } = await setUp();
    const name = { namespace, name: 'job' };
    const spec = { job: { entry: 'job.ts', configMap: 'absent' }, storage: { path: 's3://state/job' } };
    await api.apply(STREAM_JOBS, { metadata: name, spec });
    const { resourceVersion } = (await api.get(STREAM_JOBS, name)).metadata;
    await api.patch(STREAM_JOBS, name, { spec: { parallelism: 2 } });

    const stale = { metadata: { ...name, resourceVersion }, status: { phase: 'Running' } };
    await expect(api.apply(STREAM_JOBS, stale, 'status')).rejects.toMatchObject({ status: 409 });
    expect((await api.get(STREAM_JOBS, name)).metadata.generation).toBe(2);
  });
}
