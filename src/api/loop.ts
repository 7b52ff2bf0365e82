import { InputError } from '../support/errors.js';
import { itemAt } from '../support/lists.js';
import { checkOptionNames, describeValue } from './checks.js';
import type { Operation } from './graph.js';
import { ConfigurableStep, markInputsUsed, type Upstream } from './recorder.js';
import { synchronous } from './synchronous.js';

interface StreamLike {
  readonly upstream: Upstream;
}

/** Records the head of a loop, then the steps of its body, then the feedback to the head. Returns the output. */
export function addLoop<Records extends StreamLike, Output>(
  upstream: Upstream,
  body: (records: Records) => { feedback: Records; output: Output },
  addStep: (upstream: Upstream, operation: Operation) => Records,
): Output {
  const defineBody = synchronous(body, 'The argument of iterate()');
  const records = addStep(upstream, { kind: 'iterate' });
  const head = itemAt(upstream.recording.steps, upstream.recording.steps.length - 1);

  const result = defineBody(records);
  if (isStream(result)) {
    throw new InputError("iterate()'s function must return { feedback, output }, not one stream.");
  }
  checkOptionNames(result, ['feedback', 'output'], "The result of iterate()'s function");
  checkStream(result.feedback, 'feedback');
  checkStream(result.output, 'output');

  const feedbackInputs = result.feedback.upstream.inputs.map((input) => ({ ...input, feedback: true }));
  if (feedbackInputs.some(({ partitioning: { kind } }) => kind === 'broadcast' || kind === 'custom')) {
    throw new InputError(
      "A loop's feedback cannot end in broadcast() or partition(), since its records could not be restored " +
        'at another parallelism. Call that at the start of the loop instead.',
    );
  }
  markInputsUsed(upstream.recording.steps, feedbackInputs);
  // Feedback is the only input that a step gains after it has been recorded.
  Object.assign(head, { inputs: [...head.inputs, ...feedbackInputs] });
  return result.output;
}

function isStream(value: unknown): boolean {
  return value instanceof ConfigurableStep && 'upstream' in value;
}

function checkStream(value: unknown, field: string): void {
  if (isStream(value)) return;
  throw new InputError(`iterate()'s function must return a stream as ${field}, not ${describeValue(value)}.`);
}
