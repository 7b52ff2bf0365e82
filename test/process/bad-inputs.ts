import { upTo } from '../../src/support/lists.js';
import { acting, keyed } from './support.js';

const idle = { onRecord() {} };
const declaring = (declare) => keyed((ctx) => (declare(ctx), idle));
const withOptions = (options) => declaring((ctx) => ctx.valueState('v', options));
export const using = (declare, use) => acting(declare, { use });
const sinkWith = (states) => (input) => input.to({ name: 'sink', states, open: (ctx) => ctx.state('other') });
const broadcasting = (handlers) => (input) =>
  input
    .keyBy(() => 1)
    .connect(input.broadcast())
    .process((ctx) => {
      const states = { rules: ctx.broadcastState('rules'), value: ctx.valueState('v') };
      return { ...idle, onBroadcast() {}, onTimer() {}, ...handlers(ctx, states) };
    });
const calling =
  (options, call = async () => 1) =>
  (input) =>
    input.mapAsync(call, options);

/**
 * Each case has a part of the error, and steps that fail with it by the record `{ key: 1, act: 'use' }` at
 * the latest.
 */
export const BAD_INPUTS = [
  ['has no option "tll". Did you mean "ttl"?', withOptions({ tll: 1 })],
  ['The state "v": ttl must be a duration', withOptions({ ttl: 'soon' })],
  ['ttl must be at least 1ms', withOptions({ ttl: 0 })],
  ["ttl.refresh must be 'on-write' or", withOptions({ ttl: { duration: 1, refresh: 'read' } })],
  ['version must be a whole number', withOptions({ version: 0 })],
  ['has version 2, so its migrate must be a function', withOptions({ version: 2 })],
  ['give it a version above 1', withOptions({ migrate: (it) => it })],
  ['"v" is declared twice', declaring((ctx) => [ctx.valueState('v'), ctx.listState('v')])],
  ['has no option "ttl"', declaring((ctx) => ctx.operatorListState('v', { ttl: 1 }))],
  ['"v" is not restored yet', declaring((ctx) => ctx.operatorListState('v').get())],
  ['reducingState("v") must be a function', declaring((ctx) => ctx.reducingState('v'))],
  ['needs a broadcast input', declaring((ctx) => ctx.broadcastState('v'))],
  ['The map state "v" needs a keyed stream', (input) => input.process((ctx) => ctx.mapState('v'))],
  ['onTimer needs a keyed stream', (input) => input.process(() => ({ ...idle, onTimer() {} }))],
  ['has no handler "onTimers"', keyed(() => ({ ...idle, onTimers() {} }))],
  ['onEnd that a process function returns must not be async', keyed(() => ({ ...idle, async onEnd() {} }))],
  ['The onFirst that', (input) => input.connect(input).process(() => idle)],
  ['connect() takes a stream', (input) => input.connect([])],
  ['Call keyBy() or broadcast() on it first', (input) => input.keyBy(() => 1).connect(input)],
  ['There is no key here', keyed((ctx) => ({ ...idle, open: () => ctx.key }))],
  [
    'Declare the state "v" in the outer function',
    using(
      () => {},
      (_, __, ctx) => ctx.listState('v'),
    ),
  ],
  [
    'state "v": its field a.f is a function',
    using(
      (ctx) => ctx.mapState('v'),
      (map) => map.set(1, { a: { f() {} } }),
    ),
  ],
  [
    'A key is an object',
    using(
      (ctx) => ctx.mapState('v'),
      (map) => map.get({}),
    ),
  ],
  [
    '"v" cannot hold undefined',
    using(
      (ctx) => ctx.listState('v'),
      (list) => list.add(undefined),
    ),
  ],
  [
    'takes an array, not "ab"',
    using(
      (ctx) => ctx.listState('v'),
      (list) => list.set('ab'),
    ),
  ],
  [
    'must return the new value',
    using(
      (ctx) => ctx.reducingState('v', () => {}),
      (it) => [it.add(1), it.add(2)],
    ),
  ],
  [
    '"v" holds more than 16 MiB',
    using(
      (ctx) => ctx.unionListState('v'),
      (list) => upTo(17).map(() => list.add('x'.repeat(2 ** 20))),
    ),
  ],
  ['sum() takes numbers, but got "use"', (input) => input.keyBy(() => 1).sum('act')],
  ["kind must be 'list' or 'union'", sinkWith({ v: { kind: 'map' } })],
  ['The sink has no state "other"', sinkWith({ v: { kind: 'list' } })],
  ['can only be changed in onBroadcast', broadcasting((_, { rules }) => ({ onRecord: () => rules.clear() }))],
  ['through ctx.forEachKey()', broadcasting((_, { value }) => ({ onBroadcast: () => value.get() }))],
  ['Timers cannot be set', broadcasting((ctx) => ({ onBroadcast: () => ctx.timers.atEventTime(1) }))],
  [
    'only be called in onBroadcast',
    broadcasting((ctx, { value }) => ({ onRecord: () => ctx.forEachKey(value, () => {}) })),
  ],
  [
    'takes a keyed state',
    broadcasting((ctx, { rules }) => ({ onBroadcast: () => ctx.forEachKey(rules, () => {}) })),
  ],
  ['capacity must be a whole number from 1', calling({ capacity: 0 })],
  ['ordered must be true or false', calling({ ordered: 'no' })],
  ['retry.attempts must be a whole number', calling({ retry: {} })],
  ['Set the option timeout too', calling({ onTimeout: () => 0 })],
  [
    'must return an array of results, not 1',
    (input) => input.processAsync(() => ({ onRecord: async () => 1 })),
  ],
  ['in progress: it is an instance of URL', (input) => calling({})(input.map(() => new URL('a:b')))],
];
