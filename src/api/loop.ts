import { InputError } from '../support/errors.js';
import { itemAt } from '../support/lists.js';
import { checkOptionNames, describeValue } from './checks.js';
import { Labelled, noteInputs, type OpenFeed } from './recorder.js';
import type { Stream } from './stream.js';
import { synchronous } from './synchronous.js';

/**
 * Describes one round of a loop. `feedback` goes round again, and `output` leaves.
 *
 * @example
 * const halve: LoopBody<number, number> = (numbers) => ({
 *   feedback: numbers.filter((n) => n % 2 === 0).map((n) => n / 2),
 *   output: numbers.filter((n) => n % 2 === 1),
 * });
 */
export type LoopBody<T, Out> = (records: Stream<T>) => { feedback: Stream<T>; output: Stream<Out> };

/** @internal */
export function addLoop<T, Out>(feed: OpenFeed, body: LoopBody<T, Out>): Stream<Out> {
  const describe = synchronous(body, 'The argument of iterate()');
  const records = feed.addStep<T>(feed, { kind: 'iterate' });
  const head = itemAt(feed.recording.steps, feed.recording.steps.length - 1);

  const result = describe(records);
  if (isStream(result)) {
    throw new InputError("iterate()'s function must return { feedback, output }, not one stream.");
  }
  checkOptionNames(result, ['feedback', 'output'], "The result of iterate()'s function");
  checkStream(result.feedback, 'feedback');
  checkStream(result.output, 'output');

  const back = result.feedback.feed.inputs.map((input) => ({ ...input, feedback: true }));
  if (back.some(({ partitioning: { kind } }) => kind === 'broadcast' || kind === 'custom')) {
    throw new InputError(
      "A loop's feedback cannot end in broadcast() or partition(), since its records could not be restored " +
        'at another parallelism. Call that at the start of the loop instead.',
    );
  }
  noteInputs(feed.recording.steps, back);
  // The only inputs that a step gets after it has been recorded.
  Object.assign(head, { inputs: [...head.inputs, ...back] });
  return result.output;
}

function isStream(value: unknown): boolean {
  return value instanceof Labelled && 'feed' in value;
}

function checkStream(value: unknown, field: string): void {
  if (isStream(value)) return;
  throw new InputError(`iterate()'s function must return a stream as ${field}, not ${describeValue(value)}.`);
}
