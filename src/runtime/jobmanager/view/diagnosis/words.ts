// These helpers find and name the parts of a job that a diagnosis mentions.
import type { ChainView, Observations, SubtaskView } from '../../../../rest/job-view.js';
import type { Failure } from '../../../../support/failure.js';
import { formatCount, formatSpan } from '../../../../support/figures.js';

const QUOTE_LENGTH_MAX = 240;

/** A Place is one subtask, with its chain. */
export interface Place {
  readonly chain: ChainView;
  readonly task: SubtaskView;
}

export function placesOf(chains: readonly ChainView[]): Place[] {
  return chains.flatMap((chain) => chain.subtasks.map((task) => ({ chain, task })));
}

export function placeAt(job: Observations, id: { chain: number; subtask: number }): Place | undefined {
  const chain = job.chains[id.chain];
  const task = chain?.subtasks[id.subtask];
  return chain && task && { chain, task };
}

export function sourcesOf({ chains, edges }: Observations): ChainView[] {
  return chains.filter(({ id }) => !edges.some(({ toChain }) => toChain === id));
}

/** Returns the chains that are downstream or upstream of `start`. */
export function reachedFrom(
  job: Observations,
  start: ChainView,
  way: 'downstream' | 'upstream',
): ChainView[] {
  const [near, far] =
    way === 'downstream' ? (['fromChain', 'toChain'] as const) : (['toChain', 'fromChain'] as const);
  const reached = new Set([start.id]);
  for (const id of reached) {
    for (const edge of job.edges) if (edge[near] === id) reached.add(edge[far]);
  }
  return job.chains.filter(({ id }) => id !== start.id && reached.has(id));
}

export function idsOf({ chain, task }: Place): { chain: number; subtask: number } {
  return { chain: chain.id, subtask: task.subtask };
}

export function nameOf({ chain, task }: Place): string {
  return chain.parallelism === 1 ? `"${chain.name}"` : `subtask ${task.subtask} of "${chain.name}"`;
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function rate(perSecond: number): string {
  return `${formatCount(perSecond)} ${perSecond === 1 ? 'record' : 'records'} a second`;
}

export function ago({ now }: Observations, time: number): string {
  return formatSpan(Math.max(0, now - time));
}

/** Returns the first line of the failure's message, punctuated to end a sentence. */
export function quote({ message }: Failure): string {
  const [line = ''] = message.split('\n', 1);
  if (line.length > QUOTE_LENGTH_MAX) return `${line.slice(0, QUOTE_LENGTH_MAX)}…`;
  return /[.!?]$/.test(line) ? line : `${line}.`;
}
