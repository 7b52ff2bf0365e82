import { setImmediate as nextTurn } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { runAs } from '../operators/code-origin.js';
import { watchLoading } from './main-watchdog.js';
import { onStrayError } from './stray-errors.js';

const NEVER_SETTLES =
  "The job's file never finishes loading: its top level awaits a promise that nothing is left to settle.";

/**
 * Runs the compiled job's top level, and then `use`. A stray error in either rejects, since the top level
 * may never end after one.
 */
export async function loadModule<T>(
  compiled: string,
  use: (exported: { default?: unknown }) => Promise<T>,
): Promise<T> {
  let reject: (error: Error) => void = () => undefined;
  const interrupted = new Promise<never>((_, rejectWith) => (reject = rejectWith));
  // The error gets no stack, since its message names the place already.
  const fail = (message: string): void => reject(Object.assign(new Error(message), { stack: undefined }));

  const onDrained = (): void => fail(NEVER_SETTLES);
  process.once('beforeExit', onDrained);
  const stopListening = onStrayError(({ failure, origin }) => {
    const isOwn = origin !== undefined && 'module' in origin && origin.module === compiled;
    if (isOwn) fail(failure.message);
    return isOwn;
  });
  const stopWatching = watchLoading();
  try {
    process.setSourceMapsEnabled(true);
    const loading = runAs({ module: compiled }, () => import(pathToFileURL(compiled).href).then(use));
    const loaded = await Promise.race([interrupted, loading]);
    // Node reports a rejection that nothing awaits only at the end of the event loop's turn.
    await Promise.race([interrupted, nextTurn()]);
    return loaded;
  } finally {
    process.off('beforeExit', onDrained);
    stopListening();
    stopWatching();
  }
}
