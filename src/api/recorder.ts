import type { Input, StepSettings, Operation, Step } from './graph.js';
import { InputError } from '../support/errors.js';
import { callSite } from './call-site.js';
import { checkName, describeValue } from './checks.js';
import type { Sink } from './sink.js';
import { watchArguments } from './surplus.js';
import { markUsed, warnUnlessUsed } from './warnings.js';

const STEPS_MAX = 1_000;

/** These steps exist only for their output. Each kind maps to the call that adds it, for warnings. */
const PURE_STEPS: Partial<Record<Operation['kind'], string>> = {
  map: 'map()',
  filter: 'filter()',
  flatMap: 'flatMap()',
  watermarks: 'withWatermarks()',
  intervalJoin: 'this join',
};

export const USE_RESULT_ADVICE = 'Continue from what it returns, or remove the call.';

/** A recording is a job's graph while its definition runs. All streams of the job share it. */
export interface Recording {
  readonly steps: Step[];
  readonly printSink: () => Sink<unknown>;
}

/**
 * A stream's upstream is the inputs that its next step will read, and the settings that this step will get.
 */
export interface Upstream {
  readonly recording: Recording;
  readonly inputs: readonly Input[];
  readonly settings?: StepSettings;
}

export function recordStep({ recording: { steps }, inputs, settings }: Upstream, operation: Operation): Step {
  checkIsDefining(steps, 'A step was added');
  if (steps.length === STEPS_MAX) throw new InputError(`A job can have at most ${STEPS_MAX} steps.`);
  const step: Step = {
    ...inheritSettings(settings),
    id: steps.length,
    operation,
    inputs,
    origin: callSite(),
  };
  steps.push(step);
  markInputsUsed(steps, inputs);
  const method = PURE_STEPS[operation.kind];
  if (method) {
    warnUnlessUsed(
      step,
      `No step reads the stream that ${method} returns, so its results are dropped. ${USE_RESULT_ADVICE}`,
    );
  }
  return step;
}

export function markInputsUsed(steps: readonly Step[], inputs: readonly Input[]): void {
  for (const { from, partitioning } of inputs) {
    markUsed(steps[from]);
    markUsed(partitioning);
  }
}

/** Returns a copy of the settings that are meant for the next step, and marks them as used. */
export function inheritSettings(settings: StepSettings | undefined): StepSettings {
  markUsed(settings);
  return { ...settings };
}

/** Throws once the job's definition has returned, which freezes the steps. */
export function checkIsDefining(steps: readonly Step[], what: string): void {
  if (!Object.isFrozen(steps)) return;
  throw new InputError(
    `${what} after the job's definition had returned. Await what the job needs at the top level of its file.`,
  );
}

/**
 * The settings that every step takes. After a call that adds no step, such as `keyBy`, `union` or
 * `rebalance`, a setting applies to the next step.
 */
export class ConfigurableStep {
  static {
    watchArguments(this);
  }

  readonly #settings: StepSettings;

  /** @internal */
  constructor(settings: StepSettings) {
    this.#settings = settings;
  }

  /**
   * Sets the id under which snapshots keep the step's state, so that a restore finds it after the job has
   * been edited. A uid has 1 to 200 characters and is unique within the job. The default follows from the
   * step's kind.
   */
  uid(uid: string): this {
    checkName(uid, 'A uid');
    return this.#set('uid', uid);
  }

  /** Names the step in errors, logs and metrics. The default is its uid, or else its kind. */
  name(name: string): this {
    checkName(name, "A step's name");
    return this.#set('name', name);
  }

  /**
   * Runs this step in this many subtasks, regardless of the job's parallelism. The limit is `maxParallelism`.
   */
  parallelism(subtasks: number): this {
    if (!Number.isInteger(subtasks) || subtasks < 1) {
      throw new InputError(`parallelism() takes a whole number from 1 up, not ${describeValue(subtasks)}.`);
    }
    return this.#set('parallelism', subtasks);
  }

  /**
   * Starts a new chain at this step, so that it shares a task with later steps but not with the one before.
   */
  startNewChain(): this {
    return this.#set('chaining', this.#settings.chaining ?? 'head');
  }

  /** Runs this step in a task of its own, with no other step. */
  disableChaining(): this {
    return this.#set('chaining', 'alone');
  }

  /** Runs this step, and those after it, in slots that only steps of the same group use. */
  slotSharingGroup(group: string): this {
    checkName(group, "A slot sharing group's name");
    return this.#set('slotSharingGroup', group);
  }

  #set<Name extends keyof StepSettings>(name: Name, value: StepSettings[Name]): this {
    const settings = this.#settings;
    settings[name] = value;
    const isRecordedStep = 'operation' in settings;
    if (!isRecordedStep) {
      warnUnlessUsed(
        settings,
        `The ${name} ${describeValue(value)} is ignored: it is for the next step, and none is added to this stream afterwards. Set it on the step itself.`,
      );
    }
    return this;
  }
}
