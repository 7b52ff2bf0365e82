// This file says what each kind of step does with the records of one input.
import type { Input, Operation, ProcessOperation } from '../../api/graph.js';
import { keepsRecords, type WindowOperation } from '../../api/windows/operations.js';
import type { Reading } from './parameter.js';
import { readingOfAll, readingOfHandler } from './readers.js';

export interface StepUse {
  /** The step itself reads these fields. */
  readonly fields: readonly string[];
  /** Returns whether the records go on to this side output, or to the main output for undefined. */
  readonly passesTo: (side: string | undefined) => boolean;
}

/** Returns undefined if the step stores or writes whole records, or if its code may use any field. */
export function stepUseOf(operation: Operation, input: Input): StepUse | undefined {
  switch (operation.kind) {
    case 'filter':
    case 'watermarks':
      return useOf(readingOfAll(operation.readers), () => true);
    case 'map':
    case 'flatMap':
      return useOf(readingOfAll(operation.readers), () => false);
    case 'process': {
      const reading = readingOfProcess(operation, input);
      return useOf(reading, () => reading?.emits === true);
    }
    case 'window':
      return useOf(readingOfWindow(operation), (side) => side !== undefined && side === operation.lateOutput);
    // Snapshots hold the input of an async step, the records of a join, and the feedback of a loop.
    case 'async':
    case 'intervalJoin':
    case 'iterate':
    case 'sink':
    case 'source':
      return undefined;
  }
}

function useOf(reading: Reading | undefined, passesTo: StepUse['passesTo']): StepUse | undefined {
  return reading && { fields: reading.fields, passesTo };
}

function readingOfProcess(
  { readers, givenSetUp, inputs }: ProcessOperation,
  { second }: Input,
): Reading | undefined {
  if (!givenSetUp) return readingOfAll(readers);
  if (inputs === 'two') return readingOfHandler(givenSetUp, second ? 'onSecond' : 'onFirst');
  return readingOfHandler(givenSetUp, second && inputs === 'broadcast' ? 'onBroadcast' : 'onRecord');
}

function readingOfWindow(operation: WindowOperation): Reading | undefined {
  const { assigner, readers, triggerReaders = [] } = operation;
  const hasGapFunction = assigner.kind === 'session' && typeof assigner.gapMs === 'function';
  if (!readers || hasGapFunction || keepsRecords(operation)) return undefined;
  return readingOfAll([...readers, ...triggerReaders]);
}
