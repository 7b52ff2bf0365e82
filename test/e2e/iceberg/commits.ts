// These tests cover commits that are repeated, interrupted, overtaken or left in doubt.
import { expect, test } from 'vitest';
import { icebergSink } from '../../../src/connectors/iceberg/index.js';
import { TableFiles } from '../../../src/connectors/iceberg/table/files.js';
import { StateError } from '../../../src/support/errors.js';
import { testSink } from '../../../src/testing/index.js';
import { range } from '../../connectors/helpers.js';
import { jobWriting, type Reply } from '../../connectors/iceberg/helpers.js';
import { eventually } from '../../support/cli.js';
import { deleteObject, listKeys, putObject } from '../../support/s3.js';
import type { Lake } from '../support/iceberg.js';
import { catalogWith } from './intercept.js';

const rows = (...ids: number[]) => ids.map((id) => ({ id }));

/** Removes from a commit the markers that release 0.1.0 did not set. */
const asFirstRelease = (body: string) =>
  body.replace(/,"streamjob\.(commit-id|writers\.[^"]+)":"(\\.|[^"\\])*"/g, '');

export function testCommits(lake: Lake) {
  const optionsFor = (name: string) => ({
    catalog: { uri: lake.uri },
    table: `commits.${name}`,
    createIfMissing: { columns: { id: 'long' } } as const,
  });

  test('the sink keeps the contract', async () => {
    const options = optionsFor('contract');
    await jobWriting(options).open();
    const passed = await testSink({
      sink: () => icebergSink(options),
      record: (id) => ({ id }),
      read: () => lake.ids(options.table),
      atomicCommit: true,
    });
    expect(passed.length).toBeGreaterThan(10);
  });

  test('jobs that create one table and commit to it at once all land', async () => {
    const jobs = range(1, 4).map(() => jobWriting({ ...optionsFor('rivals'), table: 'contested.rivals' }));
    const prepared = await Promise.all(jobs.map((job, index) => job.prepare(rows(index))));
    await Promise.all(prepared.map(({ commit }) => commit()));
    expect(await lake.ids('contested.rivals')).toEqual([0, 1, 2, 3]);
  });

  test('a commit that another writer overtakes is retried on top of it', async () => {
    const { table, prepare, jobId } = jobWriting(optionsFor('overtaken'));
    const { commit } = await prepare(rows(1));
    await commit(await catalogWith(lake, (send) => lake.python('append', table, rows(2)).then(send)));

    expect(await lake.ids(table)).toEqual([1, 2]);
    expect((await lake.python('snapshots', table))[1]).toMatchObject({
      'streamjob.job-id': jobId,
      'streamjob.uid': 'step',
      'streamjob.checkpoint-id': '1',
    });
    expect(await listKeys(lake.bucket, 'commits/overtaken/metadata/snap-')).toHaveLength(2);
  });

  test.each<[string, (send: () => Promise<Reply>) => Promise<Reply>]>([
    ['lands, but whose answer is lost', (send) => send().then(() => 'hang up')],
    ['lands, but is answered with 502', (send) => send().then(() => [502])],
    ['a proxy sends twice', (send) => send().then(send)],
    ['never arrives', async () => [504]],
  ])('a commit that %s adds its rows once', async (name, intercept) => {
    const { table, prepare } = jobWriting(optionsFor(name.replace(/\W+/g, '_')));
    const { commit } = await prepare(rows(1));
    await commit(await catalogWith(lake, intercept));
    expect(await lake.ids(table)).toEqual([1]);
  });

  test("I2: a dead JobManager's commit lands between its successor's check and commit", async () => {
    const { table, prepare } = jobWriting(optionsFor('in_flight'));
    const { commit } = await prepare(rows(1, 2));
    let land: (() => void) | undefined;
    const held = commit(await catalogWith(lake, (send) => new Promise<void>((go) => (land = go)).then(send)));
    await eventually(() => land);

    const successors = await catalogWith(lake, async (send) => {
      land!();
      await held;
      return send();
    });
    await commit(successors);
    expect(await lake.ids(table)).toEqual([1, 2]);
  });

  test('I4: a commit is not repeated once its snapshot has expired, and doubt is an error', async () => {
    const { table, prepare, markerProperty } = jobWriting(optionsFor('expired'));
    const { commit } = await prepare(rows(1));
    await commit();
    await lake.python('append', table, rows(2));
    await lake.java('expire', table);
    expect(await lake.python('snapshots', table)).toHaveLength(1);
    await commit();
    expect(await lake.ids(table)).toEqual([1, 2]);

    await lake.python('change_properties', table, [markerProperty], {});
    const error = await commit().catch((error) => error);
    expect(error).toBeInstanceOf(StateError);
    expect(error.message).toMatch(/cannot be known whether checkpoint 1 .* Set the property to 1 if/);
    await lake.python('change_properties', table, [], { [markerProperty]: '1' });
    await commit();
    expect(await lake.ids(table)).toEqual([1, 2]);
  });

  test("without the property, the snapshot's marker still prevents a second commit", async () => {
    const { table, prepare, markerProperty } = jobWriting(optionsFor('unmarked'));
    const { commit } = await prepare(rows(1));
    await commit();
    await lake.python('append', table, rows(2));
    await lake.python('change_properties', table, [markerProperty], {});
    await commit();
    expect(await lake.ids(table)).toEqual([1, 2]);
  });

  test('a commit that the catalog keeps failing lands in the end', async () => {
    const { table, prepare } = jobWriting(optionsFor('failing'));
    const { commit } = await prepare(rows(1));
    await commit(await catalogWith(lake, async () => [500, 'Disk full'], 5));
    expect(await lake.ids(table)).toEqual([1]);
  });

  test('an older copy of the storage path commits its own rows once, under ids that the table has seen', async () => {
    const original = jobWriting(optionsFor('copied'));
    const copy = jobWriting(optionsFor('copied'), original.jobId);
    const commits = [await original.prepare(rows(1)), await original.prepare(rows(2))];
    for (const { commit } of commits) await commit();
    for (const id of [3, 4, 5]) {
      commits.push(await copy.prepare(rows(id)));
      await lake.python('append', copy.table, rows(10 * id));
      await lake.python('append', copy.table, rows(10 * id + 1));
      await lake.java('expire', copy.table);
      for (const { commit } of commits) await commit();
    }
    expect(await lake.ids(copy.table)).toEqual([1, 2, 3, 4, 5, 30, 31, 40, 41, 50, 51]);
    expect(original.warnings).toEqual([]);
    expect(copy.warnings[0]).toContain('continues from an older copy of its storage path');
  });

  test('pending output and markers of the first release are known by their manifests', async () => {
    const original = jobWriting(optionsFor('released'));
    const copy = jobWriting(optionsFor('released'), original.jobId);
    const { table } = original;
    const commits = [
      await original.prepare(rows(1)),
      await original.prepare(rows(2)),
      await copy.prepare(rows(3)),
    ];
    for (const { pending } of commits) delete pending[0].writerId;
    await commits[0]!.commit(await catalogWith(lake, (send, body) => send(asFirstRelease(body))));
    expect((await lake.python('snapshots', table))[0]).not.toHaveProperty(['streamjob.commit-id']);

    for (const { commit } of [...commits, ...commits]) await commit();
    expect(await lake.ids(table)).toEqual([1, 2, 3]);
    expect(original.warnings).toEqual([]);

    await lake.java('expire', table);
    await commits[0]!.commit();
    expect(await lake.ids(table)).toEqual([1, 2, 3]);
    expect(original.warnings).toEqual([expect.stringContaining('by its id alone')]);
  });

  test('a data file that is gone or truncated fails the commit, until its rows are discarded', async () => {
    const { table, prepare, append, jobId, warnings } = jobWriting(optionsFor('damaged'));
    const { commit } = await prepare(rows(1, 2));
    const [key] = (await listKeys(lake.bucket, 'commits/damaged/data/')) as [string];
    await putObject(lake.bucket, key, 'PAR1');
    await expect(commit()).rejects.toThrow(`${key} belongs to a completed checkpoint, but is no longer the`);
    await deleteObject(lake.bucket, key);
    await expect(commit()).rejects.toThrow(`${key} belongs to a completed checkpoint, but is gone`);

    const skip = `streamjob.skip.${jobId}.step`;
    await expect(commit()).rejects.toThrow(`set the table's property ${skip} to 1`);
    await lake.python('change_properties', table, [], { [skip]: '9' });
    await commit();
    await append(rows(3));
    expect(await lake.ids(table)).toEqual([3]);
    expect(warnings).toEqual([expect.stringContaining('skips the 2 rows of checkpoint 1')]);
  });

  test('output that is gone, or whose table is, fails the commit', async () => {
    const { table, prepare, open } = jobWriting(optionsFor('lost'));
    const { pending, commit } = await prepare(rows(1));
    await new TableFiles({}).discard([pending[0].path]);
    await expect(commit()).rejects.toThrow('is gone and was never committed');
    await lake.python('drop', table);
    await expect(commit()).rejects.toThrow('dropped or renamed');
    await open();
    await expect(commit()).rejects.toThrow('replaced by another of that name');
  });
}
