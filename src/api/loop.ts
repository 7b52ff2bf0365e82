import { checkFunction } from './checks.js';
import type { Feed } from './recorder.js';
import { addStep, type Stream } from './stream.js';

export type LoopBody<T, Out> = (records: Stream<T>) => { feedback: Stream<T>; output: Stream<Out> };

/** @internal */
export function addLoop<T, Out>(feed: Feed, body: LoopBody<T, Out>): Stream<Out> {
  checkFunction(body, 'The argument of iterate()');
  const records = addStep<T>(feed, { kind: 'iterate' });
  const headId = feed.steps.length - 1;
  const { feedback, output } = body(records);
  const head = feed.steps[headId];
  const back = feedback.feed.inputs.map((input) => ({ ...input, feedback: true }));
  if (head) feed.steps[headId] = Object.assign(head, { inputs: [...head.inputs, ...back] });
  return output;
}
