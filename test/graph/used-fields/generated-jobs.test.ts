// Runs generated jobs on a source that leaves out every field that it may, and compares them with the plain path.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, it, vi } from 'vitest';
import * as api from '../../../src/index.js';
import { upTo } from '../../../src/support/lists.js';
import { collector, faucet, sorted, startJob } from '../../runtime/harness.js';
import { evaluate } from './evaluate.js';

const RUNS = Number(process.env.RUNS ?? 60);

/** Each step turns the stream `s` into one of records with numeric fields. `#` stands for a field's name. */
const PASSING = [
  's.filter((r) => r.# % 5 !== 1)',
  's.filter(({ #: x }) => x !== 2)',
  's.rebalance().filter((r) => r.# !== 3)',
  's.partition((r, count) => r.# % count).filter(() => true)',
  'byKey(s).process(() => ({ onRecord(r, out) { if (r.# !== 2) out.emit(r); } }))',
  's.process(() => ({ onRecord: (r, out) => out.emitTo(side, r) })).sideOutput(side)',
  '(s.map((r) => `branch ${r.#}`).to(sink), s)',
  's.map((r) => ({ a: r.#, b: r.#, c: r.#, d: 1, at: r.at }))',
  's.map((r) => ({ ...r, #: 1 }))',
  's.mapAsync(async (r) => r)',
  's.keyBy((r) => r.#).maxBy("#")',
];
const ENDING = [
  's',
  's.map((r) => r.# + r.#)',
  's.flatMap((r) => [r.#, r.#])',
  's.union(s.filter((r) => r.# > 2)).map((r) => r.#)',
  's.keyBy((r) => [r.#, r.#]).sum("#")',
  's.keyBy((r) => JSON.stringify(r).length).sum((r) => r.#)',
  'byKey(s).reduce((x, y) => (y.# > x.# ? y : x)).map((r) => r.#)',
  'byKey(s).process((c) => { const last = c.valueState("last"); return { onRecord(r, out) { last.set(r); out.emit(r.#); } }; })',
  's.connect(s).process(() => ({ onFirst: (r, out) => out.emit(r.#), onSecond: (r, out) => out.emit(-r.#) }))',
  'windows(s).sum("#")',
  'windows(s).aggregate({ create: () => 0, add: (sum, r) => sum + r.# * r.# })',
  'windows(s).aggregate({ create: () => [], add: (all, r) => [...all, r], result: (all) => all.length })',
  'windows(s).trigger({ onRecord: (r) => (r.# === 1 ? "fire" : "continue") }).sum("#")',
  'windows(s).evictor(countEvictor(2)).sum("#")',
  'windows(s).process((all, _info, out) => out.emit(all.length))',
  'byKey(s).window(countWindow(3)).sum("#")',
  'byKey(s).window(countWindow(3, 2)).sum("#")',
];

const RECORDS = upTo(30).map((n) => ({ a: n % 3, b: n % 4, c: n % 7, d: n, at: n * 100, origin: 'WHOLE' }));

const stepOf = (templates: string[]) =>
  fc
    .tuple(fc.constantFrom(...templates), fc.infiniteStream(fc.constantFrom('a', 'b', 'c', 'd')))
    .map(([template, names]) => template.replaceAll('#', () => names.next().value));

afterEach(() => void vi.unstubAllEnvs());

async function run(steps: string[], mode: string) {
  vi.stubEnv('STREAMJOB_COMPILE', mode);
  const input = faucet();
  let used: string[] | undefined;
  const source = {
    name: 'pruning',
    splits: input.splits,
    open: ({ usedFields }) => ((used = usedFields), input.open()),
  };
  const sink = collector();
  const byKey = (s) => s.keyBy((r) => r.a);
  const windows = (s) =>
    byKey(s.withWatermarks({ timestamp: (r) => r.at, outOfOrderness: '1m' })).window(api.tumbling('1s'));
  const { countEvictor, countWindow } = api;
  const names = { sink, byKey, windows, countEvictor, countWindow, side: api.sideOutput('side') };
  const job = await startJob((env) =>
    steps.reduce((s, text) => evaluate(text, { ...names, s }), env.from(source)).to(sink),
  );

  const prune = (record) => ({
    ...Object.fromEntries(used.map((name) => [name, record[name]])),
    origin: 'PRUNED',
  });
  input.push(...RECORDS.map((record) => (used ? prune(record) : { ...record })));
  await input.fetched();
  await job.checkpoint();
  const files = readdirSync(job.settings.storage.path, { recursive: true, withFileTypes: true }).filter(
    (file) => file.isFile(),
  );
  const stored = files.map((file) => readFileSync(join(file.parentPath, file.name), 'latin1')).join('');
  await job.checkpoint('drain');
  await job.cancel();
  return { records: sorted(sink.records), stored, isPruned: used !== undefined };
}

it('gives the same results with pruned records, and stores none of them', async () => {
  const counts = { pruned: 0, storing: 0 };
  const jobs = fc.tuple(fc.array(stepOf(PASSING), { maxLength: 3 }), stepOf(ENDING));
  const property = fc.asyncProperty(jobs, async ([passing, ending]) => {
    const plain = await run([...passing, ending], 'off');
    const compiled = await run([...passing, ending], '');
    expect(compiled.records).toEqual(plain.records);
    expect(compiled.stored).not.toContain('PRUNED');
    if (compiled.isPruned) counts.pruned++;
    if (compiled.stored.includes('WHOLE')) counts.storing++;
  });
  await fc.assert(property, {
    numRuns: RUNS,
    examples: [[[[], 'byKey(s).sum("b")']], [[[], 'byKey(s).maxBy("b")']]],
  });
  expect(counts.pruned).toBeGreaterThan(RUNS / 10);
  expect(counts.storing).toBeGreaterThan(0);
});
