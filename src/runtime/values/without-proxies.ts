import { detach } from './copier.js';

/**
 * Runs `clone`, and if that fails, retries on a copy of the value. V8 cannot clone a proxy, such as the list
 * of a large map state, and the copy has a plain array in its place.
 */
export function cloneWithoutProxies<T, Result>(value: T, clone: (value: T) => Result): Result {
  try {
    return clone(value);
  } catch {
    return clone(detach(value));
  }
}
