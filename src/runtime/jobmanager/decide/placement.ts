// Which TaskManagers can run the job, and which of their slots runs what.
import type { Plan } from '../../../graph/plan.js';
import type { Failure } from '../../../support/failure.js';
import type { Address } from '../../../support/listen.js';
import type { Hello } from '../../control/messages.js';

/** Stands for one control connection. A TaskManager that connects again gets a new one. */
export type WorkerId = number;

export interface Worker {
  readonly id: WorkerId;
  readonly hello: Hello;
  /** It has tasks that are not known to have ended. */
  readonly busy: boolean;
}

export interface PlacedSlot {
  readonly worker: WorkerId;
  /** Among that TaskManager's own slots. */
  readonly index: number;
  readonly address: Address;
}

/** One slot for each of the plan's, or undefined while there are too few. */
export function placeSlots(plan: Plan, workers: readonly Worker[]): PlacedSlot[] | undefined {
  // Filling one TaskManager after the other keeps edges local and leaves spare ones whole.
  const slots = workers
    .filter(({ hello, busy }) => !busy && !unfitness(plan, hello))
    .flatMap(({ id, hello }) => hello.slots.map((address, index) => ({ worker: id, index, address })));
  return slots.length < plan.slots ? undefined : slots.slice(0, plan.slots);
}

export function countUsableSlots(plan: Plan, workers: readonly Worker[]): number {
  return workers.reduce((sum, { hello }) => sum + (unfitness(plan, hello) ? 0 : hello.slots.length), 0);
}

/** Why slots are lacking, if it is more than that their TaskManagers have yet to come. */
export function placementObstacle(plan: Plan, workers: readonly Worker[]): Failure | undefined {
  if (countUsableSlots(plan, workers) >= plan.slots) return undefined;
  const message = workers.map(({ hello }) => unfitness(plan, hello)).find((reason) => reason !== undefined);
  return message === undefined ? undefined : { kind: 'input', message };
}

function unfitness(plan: Plan, { name, job }: Hello): string | undefined {
  if ('failure' in job) return `TaskManager ${name} could not load the job: ${job.failure.message}`;
  if (job.fingerprint === plan.fingerprint) return undefined;
  return (
    `TaskManager ${name} built other steps than the JobManager did (fingerprint ${job.fingerprint}, not ` +
    `${plan.fingerprint}). Every process must run the same code, and which steps a job has must not ` +
    'depend on chance, the time or the machine.'
  );
}
