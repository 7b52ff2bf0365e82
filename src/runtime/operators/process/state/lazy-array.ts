import { syncBuiltinESMExports } from 'node:module';
import { inspect } from 'node:util';
import v8 from 'node:v8';
import { MessagePort } from 'node:worker_threads';
import { cloneWithoutProxies } from '../../../values/without-proxies.js';

let isCloneable = false;

/**
 * Returns an array that begins with `items`, and takes more from `pages` only on demand. An index, `at`,
 * `slice`, a loop and destructuring read only as far as they need. Anything else, such as `length`, reads all
 * pages.
 */
export function lazyArray<T>(items: T[], pages: Iterator<T[]>): T[] {
  if (!isCloneable) makeCloneable();
  const array = new Proxy(items, new LazyItems(items, pages));
  // Node prints the target of a proxy without calling its handler.
  Object.defineProperty(items, inspect.custom, { value: () => [...array], configurable: true });
  return array;
}

/**
 * Patches `structuredClone`, `v8.serialize` and `postMessage`, since a job may pass them the array and they
 * have no hook for a proxy.
 */
function makeCloneable(): void {
  const clone = structuredClone;
  globalThis.structuredClone = (value, options) => cloneWithoutProxies(value, (each) => clone(each, options));

  const { serialize } = v8;
  v8.serialize = (value) => cloneWithoutProxies(value, serialize);
  syncBuiltinESMExports();

  // oxlint-disable-next-line typescript/unbound-method -- it is called with the port below
  const { postMessage } = MessagePort.prototype;
  MessagePort.prototype.postMessage = function (this: MessagePort, value: unknown, ...rest): void {
    cloneWithoutProxies(value, (each) => postMessage.call(this, each, ...rest));
  };
  isCloneable = true;
}

class LazyItems<T> implements ProxyHandler<T[]> {
  readonly #items: T[];
  #pages: Iterator<T[]> | undefined;

  constructor(items: T[], pages: Iterator<T[]>) {
    this.#items = items;
    this.#pages = pages;
  }

  get(items: T[], property: string | symbol): unknown {
    if (!this.#pages) return Reflect.get(items, property);
    if (property === Symbol.iterator || property === 'values') return () => this.#iterate();
    if (property === 'at') return (index: number) => this.#readUpTo(index >= 0 ? index : Infinity).at(index);
    if (property === 'slice') return (start?: number, end?: number) => this.#slice(start, end);
    const index = typeof property === 'string' ? Number(property) : Number.NaN;
    if (index >= 0) return this.#readUpTo(index)[index];
    // A check for a promise reads `then`, which does not depend on the items.
    return property in items ? Reflect.get(this.#readAll(), property) : undefined;
  }

  has(_items: T[], property: string | symbol): boolean {
    return Reflect.has(this.#readAll(), property);
  }

  ownKeys(): (string | symbol)[] {
    return Reflect.ownKeys(this.#readAll());
  }

  getOwnPropertyDescriptor(_items: T[], property: string | symbol): PropertyDescriptor | undefined {
    return Reflect.getOwnPropertyDescriptor(this.#readAll(), property);
  }

  set(_items: T[], property: string | symbol, value: unknown): boolean {
    return Reflect.set(this.#readAll(), property, value);
  }

  defineProperty(_items: T[], property: string | symbol, descriptor: PropertyDescriptor): boolean {
    return Reflect.defineProperty(this.#readAll(), property, descriptor);
  }

  deleteProperty(_items: T[], property: string | symbol): boolean {
    return Reflect.deleteProperty(this.#readAll(), property);
  }

  preventExtensions(): boolean {
    return Reflect.preventExtensions(this.#readAll());
  }

  /**
   * Returns a real array iterator, which can continue after a loop has stopped early. A generator would end
   * there.
   */
  #iterate(): IterableIterator<T> {
    const iterator = this.#items.values();
    const next = iterator.next.bind(iterator);
    let index = 0;
    iterator.next = () => {
      this.#readUpTo(index++);
      return next();
    };
    return iterator;
  }

  #slice(start = 0, end = Infinity): T[] {
    return this.#readUpTo(start >= 0 && end >= 0 ? end - 1 : Infinity).slice(start, end);
  }

  #readAll(): T[] {
    return this.#readUpTo(Infinity);
  }

  #readUpTo(index: number): T[] {
    while (this.#pages && this.#items.length <= index) {
      const page = this.#pages.next();
      if (page.done) this.#pages = undefined;
      else for (const item of page.value) this.#items.push(item);
    }
    return this.#items;
  }
}
