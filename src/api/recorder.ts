import type { Input, Labels, Operation, Step } from './graph.js';
import { InputError } from '../support/errors.js';
import { callSite } from './call-site.js';
import { checkLabel, describeValue } from './checks.js';
import type { Stream } from './stream.js';

const STEPS_MAX = 1_000;

/** Where a stream's records come from, and the labels that wait for the step which will take them. */
export interface Feed {
  readonly steps: Step[];
  readonly inputs: readonly Input[];
  readonly labels?: Labels;
}

/** For the classes that `Stream` makes, which could not import it in turn. */
export interface OpenFeed extends Feed {
  readonly addStep: <Out>(feed: Feed, operation: Operation) => Stream<Out>;
}

export function recordStep({ steps, inputs, labels }: Feed, operation: Operation): Step {
  if (steps.length === STEPS_MAX) throw new InputError(`A job can have at most ${STEPS_MAX} steps.`);
  const step: Step = { ...labels, id: steps.length, operation, inputs, origin: callSite() };
  steps.push(step);
  return step;
}

/** What every step can be told. On `keyBy`, `union` and `rebalance`, it holds for the step that follows. */
export class Labelled {
  readonly #labels: Labels;

  /** @internal */
  constructor(labels: Labels) {
    this.#labels = labels;
  }

  /** Names the step's state in snapshots, so that it is found again after the job has been edited. */
  uid(uid: string): this {
    checkLabel(uid, 'A uid');
    this.#labels.uid = uid;
    return this;
  }

  /** Names the step in errors, logs and metrics. */
  name(name: string): this {
    checkLabel(name, "A step's name");
    this.#labels.name = name;
    return this;
  }

  /** Runs this step in that many subtasks, whatever the job's parallelism. */
  parallelism(subtasks: number): this {
    if (!Number.isInteger(subtasks) || subtasks < 1) {
      throw new InputError(`parallelism() takes a whole number from 1 up, not ${describeValue(subtasks)}.`);
    }
    this.#labels.parallelism = subtasks;
    return this;
  }

  /** Runs this step in a task of its own, with those after it but not with the one before. */
  startNewChain(): this {
    this.#labels.chaining ??= 'head';
    return this;
  }

  /** Runs this step in a task of its own, with no other step. */
  disableChaining(): this {
    this.#labels.chaining = 'alone';
    return this;
  }

  /** Gives this step, and those after it, slots that only steps of the same group use. */
  slotSharingGroup(group: string): this {
    checkLabel(group, "A slot sharing group's name");
    this.#labels.slotSharingGroup = group;
    return this;
  }
}
