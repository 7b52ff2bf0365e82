import { totalmem } from 'node:os';

/** Returns the container's memory limit, or undefined if it has none. */
export function memoryLimitBytes(): number | undefined {
  const limit = process.constrainedMemory();
  return limit && limit < totalmem() ? limit : undefined;
}
