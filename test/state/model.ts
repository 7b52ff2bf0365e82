// The model applies random operations to real states and to plain Maps, and expects the same results.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { compareStoredKeys } from '../../src/graph/keys.js';

const LONG = 'k'.repeat(300);
const KEYS = [0, 1, -1, 2.5, '', '1', 'a', 'a\0', 'é', '\ud800', '\ud801', 1n, true, `${LONG}a`, `${LONG}b`];
const TIMES = [-Infinity, -2, -0.5, 0, 1, 2, 256, 1e15, Infinity];

const key = fc.constantFrom(...KEYS);
const fewKeys = fc.constantFrom(0, 'a', `${LONG}a`);
const time = fc.constantFrom(...TIMES);
const value = fc.oneof(fc.integer(), fc.array(fc.nat(), { maxLength: 2 }), fc.constantFrom(null, -0, 'text'));

export const emptyModel = () => ({
  table: new Map(),
  entries: new Map(),
  times: new Map(),
  timers: new Map(),
});

const inner = (outer, id) => outer.get(id) ?? outer.set(id, new Map()).get(id);
const byKey = (pairs) => [...pairs].sort(([a], [b]) => compareStoredKeys(a, b));
const keysOf = (outer) => [...outer].filter(([, map]) => map.size > 0).map(([id]) => id);
const sameKeys = (actual, expected) =>
  assert.deepEqual(actual.toSorted(compareStoredKeys), expected.toSorted(compareStoredKeys));

/** Compares two values, and then changes both in place. */
function sameThenGrown(actual, expected) {
  assert.deepEqual(actual, expected);
  if (!Array.isArray(actual)) return;
  actual.push(7);
  expected.push(7);
}

function sameEntries(actual, expected) {
  assert.deepEqual(actual, expected);
  actual.forEach(([, it], index) => sameThenGrown(it, expected[index][1]));
}

/** Each operation has its arguments' arbitraries, and then its implementation. */
const ACTIONS = {
  set: [
    key,
    value,
    ({ ownerOf }, model, k, v) => {
      ownerOf(k).table.set(k, structuredClone(v));
      model.table.set(k, structuredClone(v));
    },
  ],
  get: [key, ({ ownerOf }, model, k) => sameThenGrown(ownerOf(k).table.get(k), model.table.get(k))],
  delete: [
    key,
    ({ ownerOf }, model, k) => {
      ownerOf(k).table.delete(k);
      model.table.delete(k);
    },
  ],
  keys: [
    ({ all }, model) => {
      sameKeys(
        all.flatMap(({ table }) => [...table.keys()]),
        [...model.table.keys()],
      );
      sameKeys(
        all.flatMap(({ entries }) => [...entries.keys()]),
        keysOf(model.entries),
      );
    },
  ],
  setEntry: [fewKeys, time, value, setEntry],
  setNamedEntry: [fc.constantFrom(1n, 'é'), key, value, setEntry],
  getEntry: [
    fewKeys,
    time,
    ({ ownerOf }, model, k, e) => sameThenGrown(ownerOf(k).entries.get(k, e), inner(model.entries, k).get(e)),
  ],
  deleteEntry: [
    fewKeys,
    time,
    ({ ownerOf }, model, k, e) => {
      ownerOf(k).entries.delete(k, e);
      inner(model.entries, k).delete(e);
      assert.equal(ownerOf(k).entries.isEmpty(k), inner(model.entries, k).size === 0);
    },
  ],
  range: [
    fewKeys,
    time,
    time,
    fc.constantFrom(undefined, 1, 2),
    ({ ownerOf }, model, k, from, to, limit) => {
      const expected = byKey(inner(model.entries, k)).filter(([e]) => e >= from && e <= to);
      sameEntries(ownerOf(k).entries.entries(k, { from, to, limit }), expected.slice(0, limit));
    },
  ],
  clear: [
    key,
    ({ ownerOf }, model, k) => {
      ownerOf(k).entries.clear(k);
      model.entries.delete(k);
    },
  ],
  setAt: [
    time,
    key,
    value,
    ({ ownerOf }, model, t, k, v) => {
      const table = ownerOf(k).times.at(t);
      sameThenGrown(table.get(k), inner(model.times, t).get(k));
      table.set(k, structuredClone(v));
      inner(model.times, t).set(k, structuredClone(v));
    },
  ],
  drain: [time, drain],
  addTimer: [
    key,
    time,
    ({ ownerOf }, model, k, t) => {
      ownerOf(k).timers.add(k, t);
      inner(model.timers, t).set(k, true);
    },
  ],
  removeTimer: [
    key,
    time,
    ({ ownerOf }, model, k, t) => {
      ownerOf(k).timers.remove(k, t);
      inner(model.timers, t).delete(k);
    },
  ],
  fire: [fc.constantFrom(-Infinity, -1, 0), fire],
  trim: [({ all }) => all.forEach(({ backend }) => backend.trim())],
};

function setEntry({ ownerOf }, model, k, e, v) {
  ownerOf(k).entries.set(k, e, structuredClone(v));
  inner(model.entries, k).set(e, structuredClone(v));
}

function drain({ all }, model, t) {
  assert.equal(earliestOf(all, 'times'), Math.min(...keysOf(model.times)));
  assert.equal(
    all.some(({ times }) => times.has(t)),
    inner(model.times, t).size > 0,
  );
  assert.deepEqual(byKey(all.flatMap(({ times }) => [...times.drain(t)])), byKey(inner(model.times, t)));
  model.times.delete(t);
}

function fire({ all }, model, limit) {
  assert.equal(earliestOf(all, 'timers'), Math.min(...keysOf(model.timers)));
  for (const { timers, backend } of all) {
    let last = -Infinity;
    for (const { key: k, time: t } of timers.takeDue(limit)) {
      assert.ok(t >= last && t <= limit && inner(model.timers, t).delete(k));
      last = t;
      backend.trim();
    }
  }
  assert.deepEqual(
    keysOf(model.timers).filter((t) => t <= limit),
    [],
  );
}

const earliestOf = (all, kind) => Math.min(...all.map((states) => states[kind].earliest() ?? Infinity));

export const action = fc.oneof(
  ...Object.entries(ACTIONS).map(([name, parts]) => fc.tuple(fc.constant(name), ...parts.slice(0, -1))),
);

export function perform(step, model, actions) {
  for (const [name, ...args] of actions) ACTIONS[name].at(-1)(step, model, ...args);
}

/** The comparison also empties the time tables and the timers. */
export function expectSame(step, model) {
  perform(step, model, [['keys'], ...KEYS.map((k) => ['get', k]), ...TIMES.map((t) => ['drain', t])]);
  for (const k of KEYS) sameEntries(step.ownerOf(k).entries.entries(k), byKey(inner(model.entries, k)));
  fire(step, model, Infinity);
}
