/** A Map refuses to grow past 2^24 entries, and counts deleted ones until it rebuilds itself. */
const PART_SIZE_MAX = 2 ** 23;

/** A map without a limit on its size. A value is never undefined. */
export class LargeMap<Key, Value> {
  readonly #first = new Map<Key, Value>();
  #overflow: LargeMap<Key, Value> | undefined;
  readonly #partSizeMax: number;

  constructor(partSizeMax = PART_SIZE_MAX) {
    this.#partSizeMax = partSizeMax;
  }

  get size(): number {
    return this.#first.size + (this.#overflow?.size ?? 0);
  }

  get(key: Key): Value | undefined {
    return this.#first.get(key) ?? this.#overflow?.get(key);
  }

  /** The key must be new. */
  add(key: Key, value: Value): void {
    if (this.#first.size < this.#partSizeMax) this.#first.set(key, value);
    else (this.#overflow ??= new LargeMap(this.#partSizeMax)).add(key, value);
  }

  delete(key: Key): void {
    if (!this.#first.delete(key)) this.#overflow?.delete(key);
  }

  /** It may be kept across writes. A key that is there throughout comes exactly once. */
  keys(): IterableIterator<Key> {
    return this.#overflow ? joined(this.#first.keys(), this.#overflow.keys()) : this.#first.keys();
  }

  entries(): IterableIterator<[Key, Value]> {
    return this.#overflow ? joined(this.#first.entries(), this.#overflow.entries()) : this.#first.entries();
  }
}

function* joined<T>(first: Iterable<T>, second: Iterable<T>): Generator<T> {
  yield* first;
  yield* second;
}
