// Flink's tools identify a step, and a chain, which they call a vertex, by 32 hex digits.
import { createHash } from 'node:crypto';
import { itemAt } from '../support/lists.js';
import type { Chain, Plan, PlannedStep } from './plan.js';

const DIGITS = 32;

/** The id depends only on the uid, so it survives restarts, rescales and edits of other steps. */
export function operatorIdOf({ uid }: Pick<PlannedStep, 'uid'>): string {
  return createHash('sha256').update(uid).digest('hex').slice(0, DIGITS);
}

/** A chain has the id of its head, as in Flink. */
export function vertexIdOf({ steps }: Pick<Plan, 'steps'>, chain: Chain): string {
  return operatorIdOf(itemAt(steps, chain.steps[0]));
}
