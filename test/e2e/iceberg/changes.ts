// These tests cover tables that are changed or replaced while a job writes to them.
import { expect, test } from 'vitest';
import { jobWriting } from '../../connectors/iceberg/helpers.js';
import type { Lake } from '../support/iceberg.js';
import { catalogWith } from './intercept.js';

const row = (id: number) => ({ id, region: `r${id}`, kind: `k${id}` });
const UNPARTITIONED = expect.stringContaining('committed as unpartitioned');

export function testChanges(lake: Lake) {
  const create = (name: string, partitionBy = ['region']) =>
    jobWriting({
      catalog: { uri: lake.uri },
      table: `changes.${name}`,
      createIfMissing: { columns: { id: 'long', region: 'string?', kind: 'string?' }, partitionBy },
    });
  async function expectIds(table: string, ids: number[]) {
    expect(await lake.ids(table)).toEqual(ids);
    expect(await lake.java('count', table)).toBe(ids.length);
  }

  test.each([[['region']], [[]]])(
    'files are committed after their spec %j was removed',
    async (partitionBy) => {
      const { table, prepare, append, warnings } = create(`removed_${partitionBy.length}`, partitionBy);
      const { commit } = await prepare([row(1), row(2)]);
      await lake.python('repartition', table, partitionBy[0], 'kind');
      await append([row(3)]);
      await lake.java('clean', table);
      expect(await lake.python('spec_ids', table)).toEqual([1]);

      await commit();
      await commit();
      await expectIds(table, [1, 2, 3]);
      expect(await lake.ids(table, "kind = 'k2'")).toEqual([2]);
      expect(warnings).toContainEqual(UNPARTITIONED);
    },
  );

  test.each(['before', 'during'])(
    'a spec that is replaced %s a commit is removed during it',
    async (when) => {
      const { table, prepare, warnings } = create(`raced_${when}`);
      const { commit } = await prepare([row(1)]);
      const replace = () => lake.python('repartition', table, 'region', 'kind');
      if (when === 'before') await replace();
      await commit(
        await catalogWith(lake, async (send) => {
          if (when === 'during') await replace();
          await lake.java('clean', table);
          return send();
        }),
      );
      await expectIds(table, [1]);
      expect(warnings).toEqual([UNPARTITIONED]);
    },
  );

  test("files are not committed under a new spec that has their removed spec's id", async () => {
    const { table, prepare, open } = create('reused', []);
    await open();
    await lake.python('repartition', table, null, 'region');
    const { commit } = await prepare([row(1)]);
    await lake.python('repartition', table, 'region', null);
    await lake.java('clean', table);
    await lake.python('repartition', table, null, 'kind');
    expect(await lake.python('spec_ids', table)).toEqual([0, 1]);

    await commit();
    expect(await lake.python('rows', table, "kind = 'k1'")).toEqual([row(1)]);
  });

  test('files are committed after their partition column and their schema were removed', async () => {
    const { table, prepare } = create('dropped');
    const { commit } = await prepare([row(1)]);
    await lake.python('repartition', table, 'region', null);
    await lake.python('drop_column', table, 'region');
    await lake.java('clean', table);
    await commit();
    expect(await lake.python('rows', table)).toEqual([{ id: 1, kind: 'k1' }]);
    expect(await lake.java('count', table)).toBe(1);
  });

  test('a running sink takes on a new column and spec after its next checkpoint', async () => {
    const { table, open, checkpoint, warnings } = create('followed');
    const writer = await open();
    await lake.python('add_column', table, 'note', false);
    await lake.python('repartition', table, 'region', 'note');
    await (await checkpoint(writer, [row(1)])).commit();
    const { pending, commit } = await checkpoint(writer, [{ ...row(2), note: 'new' }]);
    await commit();
    expect(pending).toMatchObject([{ specId: 1 }]);
    expect(await lake.ids(table, "note = 'new'")).toEqual([2]);
    await expectIds(table, [1, 2]);
    expect(warnings).toEqual([]);
  });

  test('a running sink warns once of a dropped column', async () => {
    const { table, open, checkpoint, warnings } = create('narrowed');
    const writer = await open();
    await lake.python('drop_column', table, 'kind');
    for (const id of [1, 2]) await (await checkpoint(writer, [row(id)])).commit();
    await expectIds(table, [1, 2]);
    expect(warnings).toEqual([expect.stringContaining('no longer has a column kind')]);
  });

  test('files that lack a new required column are neither checkpointed nor committed', async () => {
    const { table, open, checkpoint } = create('required');
    const writer = await open();
    const { commit } = await checkpoint(writer, [row(1)]);
    await lake.python('add_column', table, 'owner', true);
    await expect(checkpoint(writer, [row(2)])).rejects.toThrow('the column owner is new and required');
    await expect(commit()).rejects.toThrow('the column owner is new and required. Undo that change');

    await lake.python('drop_column', table, 'owner');
    await commit();
    await expectIds(table, [1]);
  });

  test('a table that is created again under its name is noticed, at a checkpoint and at a start', async () => {
    const { table, open, checkpoint, append, warnings } = create('replaced');
    const writer = await open();
    await lake.python('drop', table);
    await create('replaced').open();
    await expect(checkpoint(writer, [row(1)])).rejects.toThrow('replaced by another of that name');

    await append([row(1)]);
    await append([row(2)]);
    await expectIds(table, [1, 2]);
    expect(warnings).toEqual([expect.stringContaining('is not the table that this job wrote to before')]);
  });
}
