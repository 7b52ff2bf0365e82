// Commits that are repeated, cut off, overtaken or left in doubt.
import { expect, test } from 'vitest';
import { icebergSink } from '../../../src/connectors/iceberg/index.js';
import { TableFiles } from '../../../src/connectors/iceberg/table/files.js';
import { StateError } from '../../../src/support/errors.js';
import { testSink } from '../../../src/testing/index.js';
import { range } from '../../connectors/helpers.js';
import { jobWriting, serve, type Call, type Reply } from '../../connectors/iceberg/helpers.js';
import { eventually } from '../../support/cli.js';
import { listKeys } from '../../support/s3.js';
import type { Lake } from '../support/iceberg.js';

const rows = (...ids: number[]) => ids.map((id) => ({ id }));

export function testCommits(lake: Lake) {
  const optionsFor = (name: string) => ({
    catalog: { uri: lake.uri },
    table: `commits.${name}`,
    createIfMissing: { columns: { id: 'long' } } as const,
  });

  async function forward({ method, url, body }: Call): Promise<Reply> {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(lake.uri + url, { method, headers, body: body || undefined });
    return [response.status, await response.text()];
  }

  /** The real catalog, except that the first commit goes through `intercept`. */
  async function catalogWith(intercept: (send: () => Promise<Reply>) => Promise<Reply>) {
    let commits = 0;
    const { uri } = await serve((call) =>
      call.method === 'POST' && commits++ === 0 ? intercept(() => forward(call)) : forward(call),
    );
    return { uri };
  }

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

  test('a commit that another writer overtakes is made again on top of it', async () => {
    const { table, prepare, jobId } = jobWriting(optionsFor('overtaken'));
    const { commit } = await prepare(rows(1));
    await commit(await catalogWith((send) => lake.python('append', table, rows(2)).then(send)));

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
    await commit(await catalogWith(intercept));
    expect(await lake.ids(table)).toEqual([1]);
  });

  test("I2: a dead JobManager's commit lands between its successor's check and commit", async () => {
    const { table, prepare } = jobWriting(optionsFor('in_flight'));
    const { commit } = await prepare(rows(1, 2));
    let land: (() => void) | undefined;
    const held = commit(await catalogWith((send) => new Promise<void>((go) => (land = go)).then(send)));
    await eventually(() => land);

    const successors = await catalogWith(async (send) => {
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
