import type { Input, Labels, Operation, Step } from './graph.js';
import { InputError } from '../support/errors.js';
import { callSite } from './call-site.js';
import { checkLabel, describeValue } from './checks.js';
import type { Sink } from './sink.js';
import type { Stream } from './stream.js';
import { watchArguments } from './surplus.js';
import { noteUse, warnUnlessUsed } from './warnings.js';

const STEPS_MAX = 1_000;

/** The steps that are there only for their output, by what adds them. */
const PURE_STEPS: Partial<Record<Operation['kind'], string>> = {
  map: 'map()',
  filter: 'filter()',
  flatMap: 'flatMap()',
  watermarks: 'withWatermarks()',
  intervalJoin: 'this join',
};

export const CHAIN_IT = 'Continue from what it returns, or remove the call.';

/** A recording is a job's graph while its definition runs. All streams of the job share it. */
export interface Recording {
  readonly steps: Step[];
  readonly printSink: () => Sink<unknown>;
}

/** Where a stream's records come from, and the labels that wait for the step which will take them. */
export interface Feed {
  readonly recording: Recording;
  readonly inputs: readonly Input[];
  readonly labels?: Labels;
}

/** For the classes that `Stream` makes, which could not import it in turn. */
export interface OpenFeed extends Feed {
  readonly addStep: <Out>(feed: Feed, operation: Operation) => Stream<Out>;
}

export function recordStep({ recording: { steps }, inputs, labels }: Feed, operation: Operation): Step {
  checkIsDefining(steps, 'A step was added');
  if (steps.length === STEPS_MAX) throw new InputError(`A job can have at most ${STEPS_MAX} steps.`);
  const step: Step = { ...inherited(labels), id: steps.length, operation, inputs, origin: callSite() };
  steps.push(step);
  noteInputs(steps, inputs);
  const method = PURE_STEPS[operation.kind];
  if (method) {
    warnUnlessUsed(
      step,
      `No step reads the stream that ${method} returns, so its results are dropped. ${CHAIN_IT}`,
    );
  }
  return step;
}

export function noteInputs(steps: readonly Step[], inputs: readonly Input[]): void {
  for (const { from, partitioning } of inputs) {
    noteUse(steps[from]);
    noteUse(partitioning);
  }
}

/** A copy of the labels that wait for a step. */
export function inherited(labels: Labels | undefined): Labels {
  noteUse(labels);
  return { ...labels };
}

/** The steps are frozen once the job's definition has returned. */
export function checkIsDefining(steps: readonly Step[], what: string): void {
  if (!Object.isFrozen(steps)) return;
  throw new InputError(
    `${what} after the job's definition had returned. Await what the job needs at the top level of its file.`,
  );
}

/** What every step can be told. On `keyBy`, `union` and `rebalance`, it holds for the step that follows. */
export class Labelled {
  static {
    watchArguments(this);
  }

  readonly #labels: Labels;

  /** @internal */
  constructor(labels: Labels) {
    this.#labels = labels;
  }

  /** Names the step's state in snapshots, so that it is found again after the job has been edited. */
  uid(uid: string): this {
    checkLabel(uid, 'A uid');
    return this.#set('uid', uid);
  }

  /** Names the step in errors, logs and metrics. */
  name(name: string): this {
    checkLabel(name, "A step's name");
    return this.#set('name', name);
  }

  /** Runs this step in that many subtasks, whatever the job's parallelism. */
  parallelism(subtasks: number): this {
    if (!Number.isInteger(subtasks) || subtasks < 1) {
      throw new InputError(`parallelism() takes a whole number from 1 up, not ${describeValue(subtasks)}.`);
    }
    return this.#set('parallelism', subtasks);
  }

  /** Runs this step in a task of its own, with those after it but not with the one before. */
  startNewChain(): this {
    return this.#set('chaining', this.#labels.chaining ?? 'head');
  }

  /** Runs this step in a task of its own, with no other step. */
  disableChaining(): this {
    return this.#set('chaining', 'alone');
  }

  /** Gives this step, and those after it, slots that only steps of the same group use. */
  slotSharingGroup(group: string): this {
    checkLabel(group, "A slot sharing group's name");
    return this.#set('slotSharingGroup', group);
  }

  #set<Name extends keyof Labels>(name: Name, value: Labels[Name]): this {
    const labels = this.#labels;
    labels[name] = value;
    const isOfStep = 'operation' in labels;
    if (!isOfStep) {
      warnUnlessUsed(
        labels,
        `The ${name} ${describeValue(value)} is ignored: it is for the next step, and none is added to this stream afterwards. Set it on the step itself.`,
      );
    }
    return this;
  }
}
