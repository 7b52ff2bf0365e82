// Runs generated functions on watched records, and holds what was read from their text to what they do.
import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { allOnlyRead, readingOfAll } from '../../../src/graph/used-fields/readers.js';
import { evaluate } from './evaluate.js';

const RUNS = Number(process.env.RUNS ?? 1_500);

/** In each template, `$` stands for another expression and `#` for a field's name. */
const LEAVES = ['r.#', 'r?.#', 'r["#"]', 'r.#', 'r.#', 'r', '1', '"a"', 'arguments[0]', 'eval("r")'];
const TEMPLATES = [
  ['($).#', '($)?.#', '($)[$]', '($ + $)', '($ ?? $)', '($ ? $ : $)', '($, $)', '[$, $]', '!$', '`${$}`'],
  ['({ x: $ })', '({ ...$ })', '({ r: $ }).r', 'keep($)', 'keep`${$}`', 'String($)', 'Math.max($, 1)'],
  ['r.#()', '(r?.#)()', 'r.#`x`', '($).pop()', '($).slice()', '($).join()', '("#" in ($))', '(kept.x = $)'],
  ['(r.# = $)', '(r.#.# = $)', '(r.#++)', '(delete r.#)', '(delete r.#.#)', '([r.#] = [$])'],
  ['({ x: r.#.# } = { x: $ })', '(() => $)()', '((r) => $)($)', '((x) => x.#)($)', '(r = $)'],
].flat();
const FUNCTIONS = [
  'function (r) { return $; }',
  'function (r) { const { #: x } = r; return [x, $]; }',
  'function (r) { const x = $; if (x) x.# = 1; return $; }',
  'function (r) { const { #: x, ...rest } = $; return rest; }',
  'function (r, x = $) { for (const name in $) keep(name); return x; }',
  'function ({ #: r, #: { #: x } }) { return [x, $]; }',
];

function fill(template: string, depth: number, pick: (choices: string[]) => string): string {
  return template.replace(/\$(?!\{)|#/g, (hole) => {
    if (hole === '#') return pick(['a', 'b', 'list', 'inner', 'method', 'missing']);
    return fill(pick(depth === 0 ? LEAVES : pick(['', 'deeper']) ? TEMPLATES : LEAVES), depth - 1, pick);
  });
}

const texts = fc.infiniteStream(fc.noBias(fc.nat())).map((numbers) => {
  const pick = (choices: string[]) => choices[numbers.next().value % choices.length];
  return fill(pick(FUNCTIONS), 3, pick);
});

const newRecord = () => ({
  a: 1,
  b: 'b',
  list: [{ a: 2 }, 3],
  inner: { a: 4, inner: { b: 5 } },
  method() {
    return this?.b;
  },
});

const shown = (value: unknown) => inspect(value, { depth: null });

function run(text: string, record: object) {
  const kept = [];
  const keep = (...values) => kept.push(values);
  try {
    return { result: evaluate(text, { keep, kept })(record), kept };
  } catch (error) {
    return { error: error.message, kept };
  }
}

function objectsIn(value, found = new Set()): Set<unknown> {
  if (typeof value !== 'object' || value === null || found.has(value)) return found;
  found.add(value);
  for (const field of Object.values(value)) objectsIn(field, found);
  return found;
}

it('reads no field but those that were found, and gives the same result without the others', () => {
  let understood = 0;
  const property = fc.property(texts, (text) => {
    const reading = readingOfAll([{ read: evaluate(text), position: 0 }]);
    if (!reading) return;
    understood++;

    const accesses = [];
    const noting =
      (trap) =>
      (target, name, ...rest) => {
        accesses.push(`${trap} ${String(name)}`);
        return Reflect[trap](target, name, ...rest);
      };
    const watched = new Proxy(newRecord(), new Proxy({}, { get: (_handler, trap) => noting(trap) }));
    const outcome = run(text, watched);
    expect(reading.fields.map((name) => `get ${name}`)).toEqual(expect.arrayContaining(accesses));
    expect(objectsIn(outcome).has(watched)).toBe(false);

    const pruned = Object.entries(newRecord()).filter(([name]) => reading.fields.includes(name));
    expect(shown(run(text, Object.fromEntries(pruned)))).toBe(shown(outcome));
  });
  fc.assert(property, { numRuns: RUNS });
  expect(understood).toBeGreaterThan(RUNS / 10);
});

it.each([true, false])(
  'neither changes nor keeps a record that it only reads (may return parts: %s)',
  (mayReturn) => {
    let understood = 0;
    const property = fc.property(texts, (text) => {
      if (!allOnlyRead([{ read: evaluate(text), position: 0 }], mayReturn)) return;
      understood++;
      const record = newRecord();
      const own = objectsIn(record);
      const outcome = run(text, record);
      expect(shown(record)).toBe(shown(newRecord()));
      expect([...objectsIn(mayReturn ? outcome.kept : outcome)].filter((each) => own.has(each))).toEqual([]);
    });
    fc.assert(property, { numRuns: RUNS });
    expect(understood).toBeGreaterThan(RUNS / 200);
  },
);
