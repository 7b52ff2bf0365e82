// A live query reads one key's state, or samples records, from a running job. The JobManager finds the tasks
// that can serve it and sends it to them. A live query never involves the scheduler or the log.
import {
  LIVE_QUERY_LIMITS,
  type KeyResponse,
  type KeyRequest,
  type SampleResponse,
  type SampledRecord,
  type SampleRequest,
} from '../../../rest/live-queries.js';
import { closestName } from '../../../config/suggest.js';
import { keyGroupOf, subtaskOf } from '../../../graph/key-groups.js';
import type { Plan, PlannedStep } from '../../../graph/plan.js';
import { ALL_KEY } from '../../../api/windowing-operations.js';
import type { Clock } from '../../../support/clock.js';
import { upTo } from '../../../support/lists.js';
import type { TaskAttempt } from '../../control/messages.js';
import type { LiveQueryResult, LiveQuery } from '../../control/live-queries.js';
import type { WorkerId } from '../decide/placement.js';
import type { JobManager } from '../job-manager.js';
import { keyText, parseKey } from './key-text.js';

/**
 * Each subtask is asked for this multiple of its even share of a sample, since other subtasks may have no
 * records.
 */
const OVERSAMPLING = 4;

/** The REST server responds with this error's status. */
class LiveQueryError extends Error {
  override readonly name = 'ProbeError';
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

type Answer<Question extends LiveQuery> = Extract<LiveQueryResult, Pick<Question, 'kind'>>;

export class LiveQueries {
  readonly #jobManager: Pick<JobManager, 'job' | 'progress' | 'workers'>;
  readonly #clock: Clock;
  #lastId = 0;
  #underWay = 0;

  constructor(jobManager: Pick<JobManager, 'job' | 'progress' | 'workers'>, clock: Clock) {
    this.#jobManager = jobManager;
    this.#clock = clock;
  }

  async key(question: KeyRequest): Promise<KeyResponse> {
    const plan = this.#runningPlan();
    const step = stepNamed(plan, question.step);
    if (!hasKeyedState(step)) throw noKeyedState(plan, step);
    const hasOneKey = step.operation.kind === 'window' && step.operation.input === 'all';
    const key = hasOneKey ? ALL_KEY : parseKey(question.key);
    const subtask = subtaskOf(keyGroupOf(key, plan.maxParallelism), plan.maxParallelism, step.parallelism);

    const { entries, truncated } = await this.#inTurn(() =>
      this.#ask(plan, subtask, { kind: 'key', step: step.id, key }),
    );
    return { key: hasOneKey ? '(all keys)' : keyText(key), subtask, entries, truncated };
  }

  /**
   * Samples a step's records. A subtask that cannot respond is left out, and its error is thrown only if the
   * others have no record.
   */
  async sample({
    step: uid,
    count = LIVE_QUERY_LIMITS.usualRecords,
  }: SampleRequest): Promise<SampleResponse> {
    const plan = this.#runningPlan();
    const { id, parallelism } = stepNamed(plan, uid);
    const share = Math.min(count, Math.ceil((OVERSAMPLING * count) / parallelism));
    const question = { kind: 'sample', step: id, count: share } as const;

    const outcomes = await this.#inTurn(() =>
      Promise.allSettled(upTo(parallelism).map((subtask) => this.#ask(plan, subtask, question))),
    );
    const lists = outcomes.map((outcome) => (outcome.status === 'fulfilled' ? outcome.value.records : []));
    const records = inTurns(lists, share).slice(0, count);
    const refusal = outcomes.find((outcome) => outcome.status === 'rejected');
    if (refusal && records.length === 0) throw refusal.reason;
    return { records };
  }

  #runningPlan(): Plan {
    const { job, progress } = this.#jobManager;
    // While one region restarts, the tasks of the others keep running.
    if (job && (progress.state === 'running' || progress.state === 'restarting')) return job.plan;
    throw new LiveQueryError(409, `The job is not running: its state is "${progress.state}".`);
  }

  async #inTurn<T>(probe: () => Promise<T>): Promise<T> {
    if (this.#underWay === LIVE_QUERY_LIMITS.atOnce) {
      throw new LiveQueryError(
        429,
        `${LIVE_QUERY_LIMITS.atOnce} probes are under way already. Try again in a moment.`,
      );
    }
    this.#underWay++;
    try {
      return await probe();
    } finally {
      this.#underWay--;
    }
  }

  async #ask<Question extends LiveQuery>(
    plan: Plan,
    subtask: number,
    question: Question,
  ): Promise<Answer<Question>> {
    const chain = plan.chains.findIndex(({ steps }) => steps.includes(question.step));
    const who = `Subtask ${subtask} of "${plan.steps[question.step]?.uid}"`;
    for (const worker of this.#jobManager.workers.all) {
      const held = worker.tasks.find(
        (task) => task.chain === chain && task.subtask === subtask && !task.spent,
      );
      if (held?.state !== 'running' && held?.state !== 'drained') continue;

      const answer = await this.#exchange(worker.id, { chain, subtask, attempt: held.attempt }, question);
      if (answer.kind === 'refused') throw new LiveQueryError(503, `${who} cannot answer: ${answer.reason}.`);
      return answer as Answer<Question>;
    }
    throw new LiveQueryError(409, `${who} is not running. Try again when the job has restarted.`);
  }

  #exchange(worker: WorkerId, task: TaskAttempt, question: LiveQuery): Promise<LiveQueryResult> {
    const { workers } = this.#jobManager;
    const probeId = ++this.#lastId;
    return new Promise((resolve) => {
      const settle = (answer: LiveQueryResult): void => {
        stopListening();
        cancelDeadline();
        resolve(answer);
      };
      const stopListening = workers.listen((event) => {
        if (event.worker !== worker) return;
        if (event.type === 'workerLost') settle({ kind: 'refused', reason: 'its TaskManager was lost' });
        if (event.type === 'probeAnswered' && event.probeId === probeId) settle(event.answer);
      });
      const reason = `its thread was busy for ${LIVE_QUERY_LIMITS.answerMs / 1_000} s, as in a function that does not return`;
      const cancelDeadline = this.#clock.after(LIVE_QUERY_LIMITS.answerMs, () =>
        settle({ kind: 'refused', reason }),
      );
      workers.send(worker, { type: 'probe', probeId, task, question });
    });
  }
}

function stepNamed({ steps }: Plan, uid: string): PlannedStep {
  const step = steps.find((each) => each.uid === uid);
  if (step) return step;
  const uids = steps.map((each) => each.uid);
  const meant = steps.find(({ name }) => name === uid)?.uid ?? closestName(uid, uids);
  const advice = meant === undefined ? `Its steps are ${uids.join(', ')}.` : `Did you mean "${meant}"?`;
  throw new LiveQueryError(404, `The job has no step with the uid ${JSON.stringify(uid)}. ${advice}`);
}

function hasKeyedState({ operation }: PlannedStep): boolean {
  if (operation.kind === 'process') return operation.keyed;
  return operation.kind === 'window' || operation.kind === 'intervalJoin';
}

function noKeyedState({ steps }: Plan, { uid }: PlannedStep): LiveQueryError {
  const keyed = steps.filter(hasKeyedState).map((step) => step.uid);
  const advice = keyed.length === 0 ? 'No step of this job has.' : `These have: ${keyed.join(', ')}.`;
  return new LiveQueryError(400, `The step "${uid}" has no keyed state. ${advice}`);
}

/** Returns the first item of each list, then the second of each, and so on. */
function inTurns(lists: readonly (readonly SampledRecord[])[], longest: number): SampledRecord[] {
  return upTo(longest).flatMap((index) => lists.flatMap((list) => list[index] ?? []));
}
