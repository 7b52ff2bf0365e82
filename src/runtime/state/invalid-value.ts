import { unportable, type UnportableError } from '../values/values.js';

export function invalidStateValue(value: unknown, stateName: string): UnportableError {
  return unportable(value, `A value cannot be kept in the state "${stateName}"`);
}
