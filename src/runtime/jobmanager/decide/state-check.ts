// Checks whether a job can restore a snapshot without losing or misreading any of it. The check needs only
// `_metadata`, and opens no source or sink. New steps and new states start empty.
import { hasCommit } from '../../../api/committer.js';
import type { Input } from '../../../api/graph.js';
import { inputNamed, isFeedbackInput } from '../../../graph/input-names.js';
import type { PlannedStep } from '../../../graph/plan.js';
import type { DeclaredStates } from '../../../storage/log/record.js';
import {
  isKeyedPart,
  partsOfType,
  type SavedStep,
  type SnapshotMetadata,
} from '../../../storage/snapshot/metadata.js';
import type { StateDescriptor, StatePart } from '../../../storage/snapshot/model.js';
import { sinkNameOf, type LoadedJob } from './job.js';
import { dueCommits } from './snapshot-content.js';

type Step = DeclaredStates['steps'][number];

/** Records in flight to a step are treated as one more state of that step, named after their input. */
const IN_FLIGHT = 'in-flight';
export const UNKEYED_KINDS = new Set(['splits', 'operator-list', 'union', 'broadcast']);

export function declarationOf({ plan, states }: LoadedJob): DeclaredStates {
  const steps = plan.steps.map(({ id, uid, name }) => ({ uid, name, states: [...(states[id] ?? [])] }));
  return { maxParallelism: plan.maxParallelism, steps: steps.filter((step) => step.states.length > 0) };
}

/**
 * Returns the states that have entries in a snapshot, since an empty state has nothing to lose. With
 * `inFlight: false`, it leaves out the records that unaligned barriers overtook, which a savepoint of the
 * same job would not hold.
 */
export function statesHeldIn(
  { maxParallelism, steps }: SnapshotMetadata,
  { inFlight = true } = {},
): DeclaredStates {
  const held = steps.map(({ uid, name, states, subtasks }) => {
    const names = new Set(subtasks.flat().flatMap(statesIn));
    const inputs = new Set(partsOfType(subtasks.flat(), 'in-flight').flatMap((part) => part.inputs));
    const records = [...inputs].filter((input) => inFlight || isFeedbackInput(input)).map(asState);
    return { uid, name, states: [...states.filter((state) => names.has(state.name)), ...records] };
  });
  return { maxParallelism, steps: held.filter(({ states }) => states.length > 0) };
}

/**
 * Returns a message for each incompatibility. With `dropState`, it returns only those that dropping state
 * cannot resolve.
 */
export function stateIncompatibilities(job: LoadedJob, held: DeclaredStates, dropState = false): string[] {
  const carriesKeys = held.steps.some((step) =>
    step.states.some((state) => fits(job, step, state) && isKeyed(job, step, state)),
  );
  const { maxParallelism } = job.plan;
  const incompatibilities = dropState ? [] : held.steps.flatMap((step) => stepIncompatibilities(job, step));
  if (maxParallelism === held.maxParallelism || !carriesKeys) return incompatibilities;
  return [
    `Its keyed state was saved with maxParallelism ${held.maxParallelism}, and the job has ` +
      `${maxParallelism}. Set maxParallelism to ${held.maxParallelism}.`,
    ...incompatibilities,
  ];
}

export function outputIncompatibilities(
  job: LoadedJob,
  metadata: SnapshotMetadata,
  settledThrough: number,
): string[] {
  return [...new Set(dueCommits(metadata, settledThrough).map(({ step }) => step))]
    .filter((saved) => !canCommit(job, saved))
    .map(
      (saved) =>
        `It holds output of ${describeStep(saved)} that is not committed yet, and the job has no ` +
        `"${saved.sink}" sink with that uid to commit it.`,
    );
}

export function canCommit({ plan }: LoadedJob, saved: SavedStep): boolean {
  const step = plan.steps.find(({ uid }) => uid === saved.uid);
  return step?.operation.kind === 'sink' && hasCommit(step.operation.sink) && sinkNameOf(step) === saved.sink;
}

/** Returns the snapshot without the states that the job cannot restore. */
export function withoutIncompatibleState(job: LoadedJob, metadata: SnapshotMetadata): SnapshotMetadata {
  const steps = metadata.steps.map((step) => {
    const states = step.states.filter((state) => fits(job, step, state));
    const isKept = (name: string): boolean => states.some((state) => state.name === name);
    const trim = (part: StatePart): StatePart[] => {
      if (part.type === 'pending-output') return [part];
      if (part.type === 'in-flight') {
        return [{ ...part, inputs: part.inputs.filter((input) => fits(job, step, asState(input))) }];
      }
      if (!statesIn(part).some(isKept)) return [];
      return [isKeyedPart(part) ? { ...part, states: part.states.filter(isKept) } : part];
    };
    return { ...step, states, subtasks: step.subtasks.map((parts) => parts.flatMap(trim)) };
  });
  return { ...metadata, steps };
}

function stepIncompatibilities(job: LoadedJob, saved: Step): string[] {
  const orphaned = saved.states.filter((state) => state.kind === IN_FLIGHT && !fits(job, saved, state));
  const states = saved.states.filter(({ kind }) => kind !== IN_FLIGHT);
  return [
    ...(states.length > 0 ? declaredIncompatibilities(job, { ...saved, states }) : []),
    ...orphaned.map(({ name }) => describeOrphanedRecords(saved, name)),
  ];
}

function describeOrphanedRecords(saved: Step, input: string): string {
  const advice = isFeedbackInput(input)
    ? `Give the loop .uid('${saved.uid}'), and partition its feedback as before.`
    : 'Such an edit needs a savepoint that is taken while the job runs.';
  return `It holds records on their way to ${describeStep(saved)}, ${input}, and the job has no such edge. ${advice}`;
}

function declaredIncompatibilities(job: LoadedJob, saved: Step): string[] {
  if (!stepWithUid(job, saved)) {
    return [
      `It holds the state ${saved.states.map(({ name }) => `"${name}"`).join(', ')} of ${describeStep(saved)}, ` +
        `and the job has no step with that uid. If the step is still there, give it .uid('${saved.uid}').`,
    ];
  }
  return saved.states
    .filter((before) => !fits(job, saved, before))
    .map((before) => {
      const now = stateWithSameName(job, saved, before) ?? successorOf(job, saved, before);
      const state = `The state "${before.name}" of ${describeStep(saved)}`;
      if (!now) return `${state} is no longer declared.`;
      return `${state} was saved as ${describeState(before)}, and is now ${describeState(now)}.`;
    });
}

function fits(job: LoadedJob, saved: Pick<Step, 'uid'>, before: StateDescriptor): boolean {
  if (before.kind === IN_FLIGHT) return inputFor(job, saved, before) !== undefined;
  const now = stateWithSameName(job, saved, before);
  return (
    now?.kind === before.kind && now.shape === before.shape && (now.version ?? 1) >= (before.version ?? 1)
  );
}

function stateWithSameName(
  job: LoadedJob,
  saved: Pick<Step, 'uid'>,
  before: StateDescriptor,
): StateDescriptor | undefined {
  const step = stepWithUid(job, saved);
  return step && job.states[step.id]?.find(({ name }) => name === before.name);
}

/**
 * Finds the state that replaces a window's. Windows of another shape may use other state names, and the
 * change of shape is the useful thing to report.
 */
function successorOf(job: LoadedJob, saved: Step, before: StateDescriptor): StateDescriptor | undefined {
  const step = stepWithUid(job, saved);
  if (step?.operation.kind !== 'window' || before.shape === undefined) return undefined;
  return job.states[step.id]?.find(({ shape }) => shape !== undefined && shape !== before.shape);
}

function isKeyed(job: LoadedJob, saved: Step, state: StateDescriptor): boolean {
  if (state.kind === IN_FLIGHT) return inputFor(job, saved, state)?.partitioning.kind === 'key';
  return !UNKEYED_KINDS.has(state.kind);
}

function inputFor(job: LoadedJob, saved: Pick<Step, 'uid'>, { name }: StateDescriptor): Input | undefined {
  const step = stepWithUid(job, saved);
  return step && inputNamed(job.plan, step, name);
}

function stepWithUid({ plan }: LoadedJob, saved: Pick<Step, 'uid'>): PlannedStep | undefined {
  return plan.steps.find(({ uid }) => uid === saved.uid);
}

function asState(input: string): StateDescriptor {
  return { name: input, kind: IN_FLIGHT };
}

function statesIn(part: StatePart): readonly string[] {
  if (isKeyedPart(part)) return part.states;
  return part.type === 'operator-list' ? [part.state] : [];
}

function describeStep({ name, uid }: Pick<Step, 'name' | 'uid'>): string {
  return name === uid ? `the step "${name}"` : `the step "${name}" (uid "${uid}")`;
}

function describeState({ kind, shape, version }: StateDescriptor): string {
  const details = [shape, version && `version ${version}`].filter(Boolean);
  return details.length === 0 ? kind : `${kind} (${details.join(', ')})`;
}
