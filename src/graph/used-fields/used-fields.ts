// This folder finds the top-level fields that a job reads of each source's and each edge's records, so that
// decoders need not build the others and edges need not send them. It parses the job's functions, and follows
// the records from step to step. Whatever it does not understand uses all fields.
//
// A record that lacks fields must never reach a snapshot, since the next revision of the job may read more.
// So all fields count as used wherever a record may be stored: in state, in a loop, and on every edge if
// checkpoints are unaligned.
import type { Input } from '../../api/graph.js';
import { readersOf } from '../../api/job-functions.js';
import { openOf, skipsUnusedFields } from '../../api/skipping-sources.js';
import type { Source } from '../../api/source.js';
import { keepsRecords } from '../../api/windows/operations.js';
import { isCompiling, printIfRequested } from '../../support/generated-code.js';
import { itemAt } from '../../support/lists.js';
import type { Edge, Plan, PlannedStep } from '../plan.js';
import { emitsFreshObjects } from './fresh-objects.js';
import { allOnlyRead, readingOfAll } from './readers.js';
import { stepUseOf, type StepUse } from './step-use.js';

/** A need is the fields that are read from some point on, or the reason why all of them may be. */
type Need = { readonly fields: readonly string[] } | { readonly reason: string };

const IN_LOOP: Need = { reason: 'a checkpoint stores the records of a loop' };

/** A link is one input of one step. It has no edge if the step is chained. */
interface Link {
  readonly input: Input;
  readonly to: PlannedStep;
  readonly edge: Edge | undefined;
  readonly use: StepUse | undefined;
}

/** Returns the plan with what its functions show about the fields of its sources, steps and edges. */
export function withUsedFields(plan: Plan, isUnaligned: boolean): Plan {
  if (!isCompiling()) return plan;
  const links = linksOf(plan);
  const needs = new Needs(links, isUnaligned);
  const edges = links.flatMap((link) =>
    link.edge
      ? [{ ...link.edge, usedFields: fieldsOf(needs.onArrival(link)), ...readOnlyFlagsOf(link) }]
      : [],
  );
  const ofSources = plan.steps.map((step) => fieldsOfSource(step, needs));

  /** The records of these links may arrive without some of their fields. */
  const lacking: Link[] = [];
  const mayLack = (step: number, side: string | undefined): boolean =>
    (side === undefined && ofSources[step] !== undefined) ||
    lacking.some(({ to, use }) => to.id === step && use?.passesTo(side));
  for (const link of links) {
    const { input, edge } = link;
    if (mayLack(input.from, input.side) || (edge && edges[edge.id]?.usedFields)) lacking.push(link);
  }
  const steps = plan.steps.map((step) => ({
    ...step,
    usedFields: ofSources[step.id],
    emitsFreshObjects: emitsFreshObjects(step.operation),
    mayLackFields: mayLack(step.id, undefined),
  }));
  return { ...plan, steps, edges };
}

function readOnlyFlagsOf({
  input: { partitioning },
  to: { operation },
}: Link): Pick<Edge, 'keyOnlyReads' | 'foldOnlyReads'> {
  return {
    keyOnlyReads: 'readers' in partitioning && allOnlyRead(partitioning.readers, true),
    // The result of a sum's function is checked to be a number.
    foldOnlyReads:
      operation.kind === 'window' &&
      !keepsRecords(operation) &&
      allOnlyRead(operation.readers, operation.fold.name === 'sum'),
  };
}

/** Lists the links by step and then by input, which is also the order of the plan's edges. */
function linksOf({ steps, chains, edges }: Plan): Link[] {
  return steps.flatMap((to) => {
    const incoming = edges.filter(({ toChain }) => itemAt(chains, toChain).steps[0] === to.id);
    return to.inputs.map((input, index) => ({
      input,
      to,
      edge: incoming[index],
      use: stepUseOf(to.operation, input),
    }));
  });
}

/** Works out each link's need, from the sinks back to the sources. */
class Needs {
  readonly #links: readonly Link[];
  readonly #isUnaligned: boolean;
  readonly #onArrival = new Map<Link, Need>();
  readonly #onDeparture = new Map<Link, Need>();

  constructor(links: readonly Link[], isUnaligned: boolean) {
    this.#links = links;
    this.#isUnaligned = isUnaligned;
    // A step follows its inputs, so this order finds each need before those that depend on it.
    for (const link of links.toReversed()) {
      this.#onArrival.set(link, this.#findOnArrival(link));
      this.#onDeparture.set(link, union([needOfPartitioning(link), this.onArrival(link)]));
    }
  }

  /** Returns what is read of the link's records once they have been partitioned. */
  onArrival(link: Link): Need {
    return this.#onArrival.get(link) ?? IN_LOOP;
  }

  /** Returns what is read of the records of those outputs of the step that `isIncluded` accepts. */
  ofOutputs({ id }: PlannedStep, isIncluded: StepUse['passesTo']): Need {
    const links = this.#links.filter(({ input }) => input.from === id && isIncluded(input.side));
    // Only a loop's feedback leads to an earlier step, whose need is not known yet.
    return union(links.map((link) => this.#onDeparture.get(link) ?? IN_LOOP));
  }

  #findOnArrival({ to, edge, use }: Link): Need {
    if (!use) return { reason: `step "${to.name}" may use the whole record` };
    if (edge?.inLoop) return IN_LOOP;
    if (edge && this.#isUnaligned) {
      return { reason: `an unaligned checkpoint stores the records on their way to step "${to.name}"` };
    }
    return union([use, this.ofOutputs(to, use.passesTo)]);
  }
}

function needOfPartitioning({ input: { partitioning }, to }: Link): Need {
  if (partitioning.kind !== 'key' && partitioning.kind !== 'custom') return { fields: [] };
  const method = partitioning.kind === 'key' ? 'keyBy()' : 'partition()';
  return (
    readingOfAll(partitioning.readers) ?? {
      reason: `the ${method} before step "${to.name}" may use the whole record`,
    }
  );
}

function fieldsOfSource(step: PlannedStep, needs: Needs): readonly string[] | undefined {
  if (step.operation.kind !== 'source') return undefined;
  const need = union([
    needs.ofOutputs(step, (side) => side === undefined),
    needOfSource(step.operation.source),
  ]);
  printIfRequested(describeNeed(step, need));
  return fieldsOf(need);
}

function needOfSource(source: Source<unknown>): Need {
  if (source.schema) return { reason: 'its schema checks the whole record' };
  // An `open` that passes its context on may hand it to another source, whose records it then reads.
  const skips =
    skipsUnusedFields(source) || readingOfAll(readersOf(openOf(source)))?.fields.includes('usedFields');
  return skips ? { fields: [] } : { reason: 'its reader cannot skip any' };
}

function describeNeed({ name }: PlannedStep, need: Need): string {
  const used =
    'fields' in need ? `only the fields ${JSON.stringify(need.fields)}` : `all fields, since ${need.reason}`;
  return `// Of the source "${name}", the job uses ${used}.\n`;
}

function union(needs: readonly Need[]): Need {
  const fields = new Set(needs.flatMap((need) => fieldsOf(need) ?? []));
  return needs.find((need) => 'reason' in need) ?? { fields: [...fields].toSorted() };
}

function fieldsOf(need: Need): readonly string[] | undefined {
  return 'fields' in need ? need.fields : undefined;
}
