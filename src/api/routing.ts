// These functions change how a stream reaches its next step. They add no step themselves.

import type { Input, StepSettings, Operation, Partitioning } from './graph.js';
import { InputError } from '../support/errors.js';
import { sideNameOf } from './bad-records.js';
import { USE_RESULT_ADVICE, inheritSettings, type Upstream } from './recorder.js';
import { addJobWarning, warnUnlessUsed } from './warnings.js';

const METHODS: Partial<Record<Partitioning['kind'], string>> = { key: 'keyBy', custom: 'partition' };

/**
 * Returns the same records under another partitioning. The settings are a copy, which is meant for the next
 * step.
 */
export function repartition(
  { recording, inputs, settings }: Upstream,
  partitioning: Partitioning,
): Upstream & { settings: StepSettings } {
  const method = METHODS[partitioning.kind] ?? partitioning.kind;
  warnUnlessUsed(
    partitioning,
    `${method}() has no effect, since no step directly reads the stream that it returns. ${USE_RESULT_ADVICE}`,
  );
  return {
    recording,
    inputs: inputs.map((input) => ({ ...input, partitioning })),
    settings: inheritSettings(settings),
  };
}

/** Joins two streams into the inputs of a step that tells them apart. */
export function twoInputs(first: Upstream, second: Upstream): Upstream & { settings: StepSettings } {
  if (first.recording !== second.recording) throw new InputError('The two streams belong to different jobs.');
  const inputs: Input[] = [...first.inputs, ...second.inputs.map((input) => ({ ...input, second: true }))];
  return {
    recording: first.recording,
    inputs,
    settings: { ...inheritSettings(second.settings), ...inheritSettings(first.settings) },
  };
}

const STEPS_WITH_SIDE_OUTPUTS = new Set(['source', 'process', 'window', 'intervalJoin']);

export function sideOutputOf(
  { recording, inputs: [input, ...others] }: Upstream,
  side: string,
): Upstream & { settings: StepSettings } {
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
    addJobWarning(
      `This step emits nothing to "${side}". Pass that side output to its lateOutput() or lateOutputs().`,
    );
  }
  return { recording, inputs: [{ ...input, side }], settings: {} };
}

/** A step that passes no collector to user code can emit only to its late outputs. */
function mayEmitTo(operation: Operation, side: string): boolean {
  if (operation.kind === 'intervalJoin') return side === operation.lateLeft || side === operation.lateRight;
  return operation.kind !== 'window' || operation.fold.name !== 'sum' || side === operation.lateOutput;
}
