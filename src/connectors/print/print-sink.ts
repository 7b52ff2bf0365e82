// The print sink is the sink of `stream.print()`. All subtasks on a machine share standard output, and their
// lines must never interleave.

import { warnOncePerField } from '../../support/field-changes.js';
import { toText } from '../../support/record-text.js';
import type { Sink } from '../../api/sink.js';
import { LineOutput } from './line-output.js';

const STDOUT = 1;

/** Creates a sink that writes one line for each record: a string as it is, and anything else as JSON. */
export function printSink<T = unknown>(): Sink<T> {
  return {
    name: 'print',
    open({ signal, warn }) {
      const options = { onChange: warnOncePerField(warn) };
      const output = new LineOutput(STDOUT, signal);
      return {
        write: (records) => output.write(records.map((record) => `${toText(record, options)}\n`).join('')),
      };
    },
  };
}
