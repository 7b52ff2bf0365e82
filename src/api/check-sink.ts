import { InputError } from '../support/errors.js';
import { describeValue } from './checks.js';
import type { Sink } from './sink.js';
import { ignoredMembers, warnOfIgnoredMembers } from './surplus.js';

const SINK_MEMBERS = ['name', 'states', 'open', 'commit', 'openCommitter', 'cleanUp'];
/** These members belong on the step, or on the writer that `open` returns. */
const MISPLACED = ['uid', 'parallelism', 'prepare', 'finish', 'flush', 'close'];

/** Checks the shape of a user's sink. Built-in sinks check their own options when they are created. */
export function checkSink(sink: Sink<unknown>): void {
  if (typeof sink?.open !== 'function' || typeof sink.name !== 'string') {
    throw new InputError(`to() takes a sink, such as fileSink({ … }), not ${describeValue(sink)}.`);
  }
  const isOwnWriter = 'write' in sink;
  warnOfIgnoredMembers(sink, `The sink "${sink.name}"`, {
    known: SINK_MEMBERS,
    isSuspect: (name) => !isOwnWriter && MISPLACED.includes(name),
  });
}

/** Returns a warning for each member of a writer that looks meant for the runtime but is never called. */
export function ignoredWriterMembers(writer: object, sink: Sink<unknown>): string[] {
  if (writer === sink) return [];
  return ignoredMembers(writer, "A sink's writer", {
    known: ['write', 'prepare', 'finish', 'close'],
    isSuspect: (name) => name === 'commit' || name === 'flush',
  });
}
