import type { Input, Labels, Operation, Partitioning } from './graph.js';
import { InputError } from '../support/errors.js';
import { sideNameOf } from './bad-records.js';
import { CHAIN_IT, inherited, type Feed } from './recorder.js';
import { warnOfJob, warnUnlessUsed } from './warnings.js';

const METHODS: Partial<Record<Partitioning['kind'], string>> = { key: 'keyBy', custom: 'partition' };

/** The same records, dealt out in another way. The labels are a copy, to be set for the step that follows. */
export function routed(
  { recording, inputs, labels }: Feed,
  partitioning: Partitioning,
): Feed & { labels: Labels } {
  const method = METHODS[partitioning.kind] ?? partitioning.kind;
  warnUnlessUsed(
    partitioning,
    `${method}() has no effect, since no step directly reads the stream that it returns. ${CHAIN_IT}`,
  );
  return {
    recording,
    inputs: inputs.map((input) => ({ ...input, partitioning })),
    labels: inherited(labels),
  };
}

/** For a step that tells two inputs apart. */
export function paired(first: Feed, second: Feed): Feed & { labels: Labels } {
  if (first.recording !== second.recording) throw new InputError('The two streams belong to different jobs.');
  const inputs: Input[] = [...first.inputs, ...second.inputs.map((input) => ({ ...input, second: true }))];
  return {
    recording: first.recording,
    inputs,
    labels: { ...inherited(second.labels), ...inherited(first.labels) },
  };
}

const STEPS_WITH_SIDE_OUTPUTS = new Set(['source', 'process', 'window', 'intervalJoin']);

export function sideFeed(
  { recording, inputs: [input, ...others] }: Feed,
  side: string,
): Feed & { labels: Labels } {
  const isStepItself =
    input?.partitioning.kind === 'forward' && input.side === undefined && others.length === 0;
  const operation = isStepItself ? recording.steps[input.from]?.operation : undefined;
  if (operation?.kind === 'source' && sideNameOf(operation.source.onBadRecord) !== side) {
    throw new InputError(
      `This source emits nothing to "${side}". Pass that side output as its "onBadRecord".`,
    );
  }
  if (!input || !STEPS_WITH_SIDE_OUTPUTS.has(operation?.kind ?? '')) {
    throw new InputError(
      `Call sideOutput() for "${side}" straight on the stream of the source, process, window or join that emits to it.`,
    );
  }
  if (operation && !mayEmitTo(operation, side)) {
    warnOfJob(
      `This step emits nothing to "${side}". Pass that side output to its lateOutput() or lateOutputs().`,
    );
  }
  return { recording, inputs: [{ ...input, side }], labels: {} };
}

/** A step that gives the job no collector has only its late outputs. */
function mayEmitTo(operation: Operation, side: string): boolean {
  if (operation.kind === 'intervalJoin') return side === operation.lateLeft || side === operation.lateRight;
  return operation.kind !== 'window' || operation.fold.name !== 'sum' || side === operation.lateOutput;
}
