// A live query reads one key's state, or samples records, from a running job. The JobManager finds the tasks
// that can serve it and sends it to them. A live query never involves the scheduler or the log.
import { ALL_KEY } from '../../../api/windows/operations.js';
import { closestName } from '../../../config/suggest.js';
import { keyGroupOf, subtaskOf } from '../../../graph/key-groups.js';
import type { Plan, PlannedStep } from '../../../graph/plan.js';
import {
  LIVE_QUERY_LIMITS,
  type KeyResponse,
  type KeyRequest,
  type SampleResponse,
  type SampleRequest,
} from '../../../rest/live-queries.js';
import type { Clock } from '../../../support/clock.js';
import { upTo } from '../../../support/lists.js';
import type { LiveQueryResult, LiveQuery } from '../../control/live-queries.js';
import type { TaskAttempt } from '../../control/messages.js';
import type { TaskManagerId } from '../decide/placement.js';
import { interleave } from '../decide/assignment.js';
import type { JobManager } from '../job-manager.js';
import { keyText, parseKey } from './key-text.js';

/**
 * Each subtask is asked for this multiple of its even share of a sample, since other subtasks may have no
 * records.
 */
const OVERSAMPLING = 4;

/** The REST server responds with this error's status. */
class LiveQueryError extends Error {
  override readonly name = 'LiveQueryError';
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

type ResultOf<Query extends LiveQuery> = Extract<LiveQueryResult, Pick<Query, 'kind'>>;

export class LiveQueries {
  readonly #jobManager: Pick<JobManager, 'job' | 'progress' | 'taskManagers'>;
  readonly #clock: Clock;
  #lastId = 0;
  #inProgress = 0;

  constructor(jobManager: Pick<JobManager, 'job' | 'progress' | 'taskManagers'>, clock: Clock) {
    this.#jobManager = jobManager;
    this.#clock = clock;
  }

  async key(query: KeyRequest): Promise<KeyResponse> {
    const plan = this.#runningPlan();
    const step = stepNamed(plan, query.step);
    if (!hasKeyedState(step)) throw noKeyedState(plan, step);
    const hasOneKey = step.operation.kind === 'window' && step.operation.input === 'all';
    const key = hasOneKey ? ALL_KEY : parseKey(query.key);
    const subtask = subtaskOf(keyGroupOf(key, plan.maxParallelism), plan.maxParallelism, step.parallelism);

    const { entries, truncated } = await this.#withinLimit(() =>
      this.#querySubtask(plan, subtask, { kind: 'key', step: step.id, key }),
    );
    return { key: hasOneKey ? '(all keys)' : keyText(key), subtask, entries, truncated };
  }

  /**
   * Samples a step's records. A subtask that cannot respond is left out, and its error is thrown only if the
   * others have no record.
   */
  async sample({
    step: uid,
    count = LIVE_QUERY_LIMITS.defaultRecords,
  }: SampleRequest): Promise<SampleResponse> {
    const plan = this.#runningPlan();
    const { id, parallelism, mayLackFields } = stepNamed(plan, uid);
    const share = Math.min(count, Math.ceil((OVERSAMPLING * count) / parallelism));
    const query = { kind: 'sample', step: id, count: share } as const;

    const outcomes = await this.#withinLimit(() =>
      Promise.allSettled(upTo(parallelism).map((subtask) => this.#querySubtask(plan, subtask, query))),
    );
    const lists = outcomes.map((outcome) =>
      outcome.status === 'fulfilled' ? outcome.value.records.slice(0, share) : [],
    );
    const records = interleave(lists).slice(0, count);
    const rejection = outcomes.find((outcome) => outcome.status === 'rejected');
    if (rejection && records.length === 0) throw rejection.reason;
    return mayLackFields ? { records, mayLackFields } : { records };
  }

  #runningPlan(): Plan {
    const { job, progress } = this.#jobManager;
    // While one region restarts, the tasks of the others keep running.
    if (job && (progress.state === 'running' || progress.state === 'restarting')) return job.plan;
    throw new LiveQueryError(409, `The job is not running: its state is "${progress.state}".`);
  }

  async #withinLimit<T>(run: () => Promise<T>): Promise<T> {
    if (this.#inProgress === LIVE_QUERY_LIMITS.concurrent) {
      throw new LiveQueryError(
        429,
        `${LIVE_QUERY_LIMITS.concurrent} live queries are in progress already. Retry in a moment.`,
      );
    }
    this.#inProgress++;
    try {
      return await run();
    } finally {
      this.#inProgress--;
    }
  }

  async #querySubtask<Query extends LiveQuery>(
    plan: Plan,
    subtask: number,
    query: Query,
  ): Promise<ResultOf<Query>> {
    const chain = plan.chains.findIndex(({ steps }) => steps.includes(query.step));
    const subject = `Subtask ${subtask} of "${plan.steps[query.step]?.uid}"`;
    for (const taskManager of this.#jobManager.taskManagers.all) {
      const held = taskManager.tasks.find(
        (task) => task.chain === chain && task.subtask === subtask && !task.isEnding,
      );
      if (held?.state !== 'running' && held?.state !== 'drained') continue;

      const result = await this.#send(taskManager.id, { chain, subtask, attempt: held.attempt }, query);
      if (result.kind === 'refused')
        throw new LiveQueryError(503, `${subject} cannot respond: ${result.reason}.`);
      return result as ResultOf<Query>;
    }
    throw new LiveQueryError(409, `${subject} is not running. Retry when the job has restarted.`);
  }

  #send(taskManager: TaskManagerId, task: TaskAttempt, query: LiveQuery): Promise<LiveQueryResult> {
    const { taskManagers } = this.#jobManager;
    const queryId = ++this.#lastId;
    return new Promise((resolve) => {
      const settle = (result: LiveQueryResult): void => {
        stopListening();
        cancelDeadline();
        resolve(result);
      };
      const stopListening = taskManagers.listen((event) => {
        if (event.taskManager !== taskManager) return;
        if (event.type === 'taskManagerLost') settle({ kind: 'refused', reason: 'its TaskManager was lost' });
        if (event.type === 'liveQueryResult' && event.queryId === queryId) settle(event.result);
      });
      const reason = `its thread was busy for ${LIVE_QUERY_LIMITS.responseMs / 1_000} s, as in a function that does not return`;
      const cancelDeadline = this.#clock.after(LIVE_QUERY_LIMITS.responseMs, () =>
        settle({ kind: 'refused', reason }),
      );
      taskManagers.send(taskManager, { type: 'liveQuery', queryId, task, query: query });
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
