// The test tools run a job's real steps and state backends in one thread, on a manual clock. The driver takes
// the place of the JobManager and the sources. No task runs except during a call from the test, so the order
// of events is the test's own.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkOptionNames, describeValue } from '../api/checks.js';
import { takeJobWarnings } from '../api/warnings.js';
import { Committer } from '../api/committer.js';
import { parseDuration, type Duration } from '../config/duration.js';
import { resolveSettings } from '../config/resolve/resolve.js';
import type { Settings } from '../config/settings.js';
import type { Plan } from '../graph/plan.js';
import { detach } from '../runtime/values/copier.js';
import { fromEncodedValue } from '../runtime/values/codec.js';
import type { OpenedSnapshot } from '../runtime/jobmanager/decide/assignment.js';
import type { LoadedJob } from '../runtime/jobmanager/decide/job.js';
import { withoutWatermarks } from '../runtime/jobmanager/decide/progress-share.js';
import { describeCheckpoint, dueCommits } from '../runtime/jobmanager/decide/snapshot-content.js';
import { statesHeldIn, stateIncompatibilities } from '../runtime/jobmanager/decide/state-check.js';
import { toJobFailure } from '../runtime/loader/job-failure.js';
import { checkSteps } from '../runtime/loader/check-steps.js';
import { declaredStates } from '../runtime/operators/declared-states.js';
import { checkpointFolder } from '../storage/layout.js';
import { DiskStore } from '../storage/stores/disk-store.js';
import { InputError, invariant } from '../support/errors.js';
import { Attempt, TEST_JOB_ID } from './attempt.js';
import type { RestartOptions, RunOptions, TestControls, TestInput } from './controls.js';
import { CollectedOutput, endSource, sendToSource, sourceOf, uidsOf, type InputEvent } from './test-io.js';
import { ManualClock } from './manual-clock.js';

/** Plans the code under test. `outputNamed` provides the sinks that the test reads. */
export type Planner<Code> = (
  code: Code,
  settings: Settings,
  outputNamed: (name: string) => CollectedOutput<unknown>,
) => Plan;

interface RunningJob {
  readonly job: LoadedJob;
  readonly attempt: Attempt;
  /** The committers are keyed by their sink's uid. */
  readonly committers: Map<string, Committer>;
}

export class Driver<Code> implements TestControls<Code> {
  readonly #planner: Planner<Code>;
  readonly #clock: ManualClock;
  readonly #outputs = new Map<string, CollectedOutput<unknown>>();
  readonly #warnings = new Set<string>();
  /** `#codes` holds each version of the code that has run. A version's index serves as its digest. */
  readonly #codes: Code[] = [];
  #code: Code;
  #options: RunOptions = { parallelism: 1, backend: 'hashmap' };
  #folder = '';
  #running: RunningJob | undefined;
  #snapshot: OpenedSnapshot | undefined;
  #sinceCheckpoint: InputEvent[] = [];
  #lastId = 0;
  #hasEnded = false;

  constructor(code: Code, planner: Planner<Code>, now: number) {
    this.#code = code;
    this.#planner = planner;
    this.#clock = new ManualClock(checkedTime(now, 'now'));
  }

  get now(): number {
    return this.#clock.now;
  }

  get plan(): Plan {
    return this.#current.job.plan;
  }

  async start(options: RunOptions): Promise<void> {
    this.#folder = await mkdtemp(join(tmpdir(), 'streamjob-testing-'));
    try {
      await this.#launch(this.#code, options);
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  inputOf<T>(source: string): TestInput<T> {
    const records = (values: readonly T[], times: unknown[] | undefined): Promise<void> => {
      const checked = times?.map((time) => checkedTime(time, "A record's time"));
      return this.#send({ source, type: 'records', values: values.map(detach), times: checked });
    };
    return {
      send: async (record, time) => records([record], time === undefined ? undefined : [time]),
      sendAll: async (all, timeOf) => {
        const values = [...all];
        await records(values, timeOf && values.map((value) => timeOf(value)));
      },
      watermark: async (time) =>
        this.#send({ source, type: 'watermark', watermark: checkedTime(time, 'A watermark') }),
    };
  }

  outputNamed(name: string): CollectedOutput<unknown> {
    const output = this.#outputs.get(name) ?? new CollectedOutput();
    this.#outputs.set(name, output);
    return output;
  }

  async advanceClock(by: Duration): Promise<void> {
    const time = this.#clock.now + parseDuration(by, 'advanceClock()');
    await this.#current.attempt.runUntilIdle(time);
    this.#clock.now = time;
  }

  async checkpoint(): Promise<void> {
    const { job, attempt, committers } = this.#current;
    const settledThrough = this.#snapshot?.metadata.checkpointId ?? 0;
    const id = ++this.#lastId;
    const tasks = await attempt.checkpoint(id);
    const metadata = describeCheckpoint(
      job,
      TEST_JOB_ID,
      { id, tasks, startedAt: this.now, requests: [] },
      this.now,
    );
    this.#snapshot = { path: join(this.#folder, checkpointFolder(id)), metadata };
    this.#sinceCheckpoint = [];
    for (const output of this.#outputs.values()) output.commit();

    for (const { step, checkpointId, items } of dueCommits(metadata, settledThrough)) {
      const { uid, parallelism } = step;
      const operation = job.plan.steps.find((it) => it.uid === uid)?.operation;
      invariant(operation?.kind === 'sink', 'only a sink has pending output');
      const pending = items.flatMap((encoded) => fromEncodedValue(encoded) as unknown[]);
      const context = { jobId: TEST_JOB_ID, uid, parallelism, s3: {} };
      const committer = committers.get(uid) ?? new Committer(operation.sink, context);
      committers.set(uid, committer);
      await committer.commit(pending, { checkpointId });
    }
    for (const { snapshots } of attempt.tasks) snapshots.committed(id);
  }

  async crash(options: RunOptions = {}): Promise<void> {
    checkOptionNames(options, ['parallelism', 'backend'], 'crash()');
    await this.#launch(this.#code, options);
    for (const event of this.#sinceCheckpoint.splice(0)) await this.#send(event);
  }

  async restart(options: RestartOptions<Code> = {}): Promise<void> {
    checkOptionNames(options, ['parallelism', 'backend', 'code', 'resetWatermarks'], 'restart()');
    await this.checkpoint();
    if (options.resetWatermarks && this.#snapshot) {
      this.#snapshot = { ...this.#snapshot, metadata: withoutWatermarks(this.#snapshot.metadata) };
    }
    await this.#launch(options.code ?? this.#code, options);
  }

  async end(): Promise<void> {
    const { attempt } = this.#current;
    this.#hasEnded = true;
    for (const task of attempt.tasks) if (sourceOf(task) !== undefined && !task.hasEnded) endSource(task);
    await this.checkpoint();
  }

  async close(): Promise<void> {
    try {
      await this.#stop();
    } finally {
      await rm(this.#folder, { recursive: true, force: true });
    }
  }

  get #current(): RunningJob {
    if (this.#running) return this.#running;
    throw new Error('The test is closed, or its last restart failed.');
  }

  async #send(event: InputEvent): Promise<void> {
    const { attempt } = this.#current;
    if (this.#hasEnded) throw new Error('The inputs have ended. Send before end(), or restart() first.');
    if (!uidsOf(this.plan, 'source').includes(event.source)) {
      this.#warnOnce(`The code under test has no "${event.source}", so what is sent to it is ignored.`);
    }
    this.#sinceCheckpoint.push(event);
    sendToSource(attempt.tasks, event);
    await attempt.runUntilIdle();
  }

  /**
   * Starts an attempt. As in an upgrade, code that does not fit the state is rejected before the old code
   * stops.
   */
  async #launch(code: Code, { parallelism, backend }: RunOptions): Promise<void> {
    const options = {
      parallelism: parallelism ?? this.#options.parallelism,
      backend: backend ?? this.#options.backend,
    };
    const settings = settingsFor(options, this.#folder);
    const job = this.#load(code, settings);
    const incompatibilities = this.#snapshot
      ? stateIncompatibilities(job, statesHeldIn(this.#snapshot.metadata))
      : [];
    if (incompatibilities.length > 0)
      throw new Error(`The job cannot continue from its checkpoint. ${incompatibilities.join(' ')}`);

    await this.#stop();
    [this.#code, this.#options, this.#hasEnded] = [code, options, false];
    for (const output of this.#outputs.values()) output.rollBack();
    const attempt = new Attempt({
      plan: job.plan,
      settings,
      store: new DiskStore(this.#folder),
      clock: this.#clock,
      attempt: ++this.#lastId,
      from: this.#snapshot,
    });
    this.#running = { job, attempt, committers: new Map() };
    await attempt.open();
    for (const task of attempt.tasks)
      if (sourceOf(task) !== undefined && task.setup.id.subtask > 0) endSource(task);
    await attempt.runUntilIdle();
  }

  #load(code: Code, settings: Settings): LoadedJob {
    try {
      const plan = this.#planner(code, settings, (name) => this.outputNamed(name));
      for (const warning of checkSteps(plan)) this.#warnOnce(warning);
      if (!this.#codes.includes(code)) this.#codes.push(code);
      const codeDigest = String(this.#codes.indexOf(code));
      return { plan: { ...plan, codeDigest }, states: plan.steps.map(declaredStates) };
    } catch (cause) {
      takeJobWarnings();
      throw new InputError(toJobFailure(cause).message, { cause });
    }
  }

  #warnOnce(warning: string): void {
    if (!this.#warnings.has(warning)) process.emitWarning(warning, 'StreamJobWarning');
    this.#warnings.add(warning);
  }

  async #stop(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    if (!running) return;
    const committers = [...running.committers.values()];
    await Promise.all([running.attempt.close(), ...committers.map((committer) => committer.close())]);
  }
}

function settingsFor({ parallelism, backend }: RunOptions, path: string): Settings {
  const values = { job: { entry: 'test' }, storage: { path }, parallelism, stateBackend: { type: backend } };
  return resolveSettings([{ origin: 'the test', values }]).settings;
}

function checkedTime(time: unknown, what: string): number {
  if (Number.isSafeInteger(time)) return time as number;
  throw new InputError(`${what} must be whole milliseconds since 1970, but is ${describeValue(time)}.`);
}
