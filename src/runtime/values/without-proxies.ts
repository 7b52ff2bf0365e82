import { detach } from './copier.js';

/**
 * V8 refuses to clone a proxy, which the list of a large map state is. This runs `clone`, and if that fails
 * tries again on a copy of the value, in which such a list is a plain array.
 */
export function cloneWithoutProxies<T, Result>(value: T, clone: (value: T) => Result): Result {
  try {
    return clone(value);
  } catch {
    return clone(detach(value));
  }
}
