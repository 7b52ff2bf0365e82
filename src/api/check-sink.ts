import { InputError } from '../support/errors.js';
import { describeValue } from './checks.js';
import type { Sink } from './sink.js';
import { ignoredMembers, warnOfIgnoredMembers } from './surplus.js';

const SINK_MEMBERS = ['name', 'states', 'open', 'commit', 'openCommitter', 'cleanUp'];
/** These belong to the step, or to what `open` returns. */
const MISPLACED = ['uid', 'parallelism', 'prepare', 'finish', 'flush', 'close'];

/** Built-in sinks have checked their options by now. This is for those that users write. */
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

/** Gives a warning for each member of a writer that is meant for StreamJob, which never calls it. */
export function ignoredWriterMembers(writer: object, sink: Sink<unknown>): string[] {
  if (writer === sink) return [];
  return ignoredMembers(writer, "A sink's writer", {
    known: ['write', 'prepare', 'finish', 'close'],
    isSuspect: (name) => name === 'commit' || name === 'flush',
  });
}
