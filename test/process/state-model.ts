// Every kind of keyed state is implemented twice: on the real API, and as a naive model with the same
// commands.
const byKey = ([a], [b]) => JSON.stringify(a).localeCompare(JSON.stringify(b));

/** Each version adds this to every number that it finds. */
const MIGRATION_STEP = 1_000;

export const COMMANDS = {
  'value.get': ({ value }) => value.get(),
  'value.set': ({ value }, n) => value.set({ n }),
  'value.change': ({ value }, n) => void Object.assign(value.get() ?? {}, { n }),
  'value.clear': ({ value }) => value.clear(),
  'list.get': ({ list }) => list.get(),
  'list.add': ({ list }, n) => list.add({ n }),
  'list.filter': ({ list }, n) => list.set(list.get().filter((element) => element.n % 3 !== n % 3)),
  'list.change': ({ list }, n) => void Object.assign(list.get().at(-1) ?? {}, { n }),
  'list.clear': ({ list }) => list.clear(),
  'map.get': ({ map }, _, entry) => map.get(entry),
  'map.has': ({ map }, _, entry) => map.has(entry),
  'map.set': ({ map }, n, entry) => map.set(entry, { n }),
  'map.change': ({ map }, n, entry) => void Object.assign(map.get(entry) ?? {}, { n }),
  'map.delete': ({ map }, _, entry) => map.delete(entry),
  'map.entries': ({ map }) => map.entries().toSorted(byKey),
  'map.isEmpty': ({ map }) => map.isEmpty(),
  'map.clear': ({ map }) => map.clear(),
  'reducing.get': ({ reducing }) => reducing.get(),
  'reducing.add': ({ reducing }, n) => reducing.add({ n }),
  'reducing.clear': ({ reducing }) => reducing.clear(),
  'aggregating.get': ({ aggregating }) => aggregating.get(),
  'aggregating.add': ({ aggregating }, n) => aggregating.add(n),
  'aggregating.clear': ({ aggregating }) => aggregating.clear(),
};

const reduce = (a, b) => ({ n: a.n + b.n });
const aggregate = {
  create: () => ({ n: 7 }),
  add: (held, n) => Object.assign(held, { n: held.n + 2 * n }),
  result: ({ n }) => `total ${n}`,
};

export function realStates(ctx, { ttl, version }) {
  const migrate = ({ n }, from) => (n % 5 === 0 ? undefined : { n: n + (version - from) * MIGRATION_STEP });
  const options = { ttl, ...(version > 1 && { version, migrate }) };
  return {
    value: ctx.valueState('value', options),
    list: ctx.listState('list', options),
    map: ctx.mapState('map', options),
    reducing: ctx.reducingState('reducing', reduce, options),
    aggregating: ctx.aggregatingState('aggregating', aggregate, options),
  };
}

/** The model is one flat list of cells, each with its own time. */
export class Model {
  now = 0;
  ttl;
  #cells = [];

  constructor(ttl) {
    this.ttl = ttl;
  }

  setTtl(ttl) {
    if (!this.ttl) for (const cell of this.#cells) cell.refreshedAt = this.now;
    this.ttl = ttl;
  }

  migrate() {
    this.#cells = this.#cells.filter(({ value }) => value.n % 5 !== 0);
    for (const cell of this.#cells) cell.value = { n: cell.value.n + MIGRATION_STEP };
  }

  /** Whether a sweep may or may not have removed something by now. */
  get holdsExpired() {
    return this.#cells.some((cell) => this.#hasExpired(cell));
  }

  statesOf(key) {
    const [value, list, map, reducing, aggregating] = [0, 1, 2, 3, 4].map((state) => this.#part(key, state));
    const single = (part) => ({ get: () => part.read()[0]?.value, clear: () => part.remove() });
    const put = (part, held) => (part.remove(), part.add(held));
    return {
      value: { ...single(value), set: (held) => put(value, held) },
      list: {
        get: () => list.read().map((cell) => cell.value),
        add: (element) => list.add(element),
        set: (elements) => (list.remove(), elements.forEach((element) => list.add(element))),
        clear: () => list.remove(),
      },
      map: {
        get: (entry) => map.read(entry)[0]?.value,
        has: (entry) => map.read(entry).length > 0,
        set: (entry, held) => (map.remove(entry), map.add(held, entry)),
        delete: (entry) => map.remove(entry),
        entries: () => map.read().map((cell) => [cell.entry, cell.value]),
        isEmpty: () => map.visible().length === 0,
        clear: () => map.remove(),
      },
      reducing: {
        ...single(reducing),
        add: (added) => put(reducing, [...reducing.read().map((cell) => cell.value), added].reduce(reduce)),
      },
      aggregating: {
        get: () => aggregating.read().map((cell) => aggregate.result(cell.value))[0],
        add: (n) => put(aggregating, aggregate.add(aggregating.read()[0]?.value ?? aggregate.create(), n)),
        clear: () => aggregating.remove(),
      },
    };
  }

  #part(key, state) {
    const matching = (entry?) =>
      this.#cells.filter(
        (cell) =>
          cell.key === key &&
          cell.state === state &&
          (entry === undefined || JSON.stringify(cell.entry) === JSON.stringify(entry)),
      );
    const drop = (cells) => void (this.#cells = this.#cells.filter((cell) => !cells.includes(cell)));
    const visible = (entry?) =>
      matching(entry).filter((cell) => !this.#hasExpired(cell) || this.ttl.visibility === 'until-cleaned-up');
    return {
      visible,
      add: (value, entry?) => void this.#cells.push({ key, state, entry, value, refreshedAt: this.now }),
      remove: (entry?) => drop(matching(entry)),
      read: (entry?) => {
        const given = visible(entry);
        drop(matching(entry).filter((cell) => this.#hasExpired(cell)));
        if (this.ttl?.refresh === 'on-read-and-write') for (const cell of given) cell.refreshedAt = this.now;
        return given;
      },
    };
  }

  #hasExpired({ refreshedAt }) {
    return this.ttl !== undefined && refreshedAt + this.ttl.duration <= this.now;
  }
}
