import type { Instance } from '../../../config/rollout.js';
import { highestLoggedTicket, observed, type Notes, type View } from '../view.js';
import { taskManagersFor } from './choose.js';

/** Notes what must still be known when a revision's JobManager is gone. */
export function learn(notes: Notes, view: View): Notes {
  const { current, next, activation } = notes;
  // The log is ahead of a status that was restored from a backup, and would refuse its ticket for ever.
  const outdated = !next && activation && highestLoggedTicket(view) > activation.ticket;
  return {
    ...notes,
    ...(outdated && { activation: undefined, stop: undefined }),
    current: current && updated(current, view),
    next: next && updated(next, view),
  };
}

function updated(instance: Instance, view: View): Instance {
  const { job, made } = observed(view, instance.name) ?? {};
  if (!job) return instance;
  // The first count is a guess from `parallelism`. Only the loaded job knows how many slots it needs.
  const { needed } = job.slots;
  const taskManagers =
    needed !== undefined && made ? taskManagersFor(needed, made.settings) : instance.taskManagers;
  const hasRun = instance.hasRun || job.state === 'running' || job.stable;
  const configured = job.configured ? JSON.stringify(job.configured) : instance.configured;
  return { ...instance, taskManagers, configured, hasRun: hasRun || undefined };
}
