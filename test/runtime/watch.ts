// Shows a job of the harness as a JobManager would, by way of real heartbeats.
import { policyOf } from '../../src/config/policy.js';
import { checkMessage } from '../../src/runtime/jobmanager/task-managers/check-message.js';
import { enter, newProgress } from '../../src/runtime/jobmanager/progress.js';
import { jobView } from '../../src/runtime/jobmanager/view/job-view.js';
import { declaredStates } from '../../src/runtime/operators/declared-states.js';
import { Heartbeats } from '../../src/runtime/taskmanager/measure/heartbeats.js';
import { eventually } from '../support/cli.js';
import { aView, NOW } from '../support/job-view.js';
import { startJob } from './harness.js';

/** The JobManager's clock stands still until the test lets time pass. */
export async function watchJob(define: Parameters<typeof startJob>[0], options = {}) {
  const job = await startJob(define, options);
  const { plan, settings } = job;
  const beats = new Heartbeats();
  let now = NOW;
  const progress = newProgress(now);
  enter(progress, 'running', now);

  const view = () => {
    const { metrics, process } = checkMessage(beats.next(job.metrics(), 0));
    for (const task of metrics) progress.tasks.record(task, now);
    for (const { type, checkpointId, task, steps } of job.reports) {
      if (type === 'checkpointTaken') progress.checkpoints.acknowledge(checkpointId, task, steps, now);
    }
    const tasks = metrics.map(({ chain, subtask, attempt }) => {
      return { chain, subtask, attempt, slot: subtask, state: 'running' };
    });
    return jobView({
      now,
      status: aView().status,
      job: { plan, states: plan.steps.map(declaredStates) },
      progress,
      taskManagers: [{ hello: { name: 'worker', slots: [] }, tasks, process }],
      policy: policyOf(settings),
    });
  };
  return {
    ...job,
    view,
    /** Returns the first view that passes the check. */
    viewWhen: (check: (seen: ReturnType<typeof view>) => unknown) =>
      eventually(() => {
        const seen = view();
        return check(seen) ? seen : undefined;
      }),
    pass: (ms: number) => void (now += ms),
    beginCheckpoint() {
      const barrier = { checkpointId: job.trigger(), afterwards: 'continue' } as const;
      progress.checkpoints.begin({ barrier, chains: plan.chains, unaligned: false }, now);
      return barrier.checkpointId;
    },
  };
}
