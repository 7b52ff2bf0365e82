// The controller writes an activation on a job's Lease, to say which revision's JobManagers are candidates
// for it.
import * as z from 'zod';
import type { Activation } from '../rest/job-status.js';

export interface LeaseActivation extends Activation {
  readonly revision: string;
}

const leaseActivation: z.ZodType<LeaseActivation> = z.object({
  revision: z.string(),
  ticket: z.int().nonnegative(),
  unlessStable: z.string().optional(),
  tidyOnly: z.boolean().optional(),
});

/** Equal activations give equal text. */
export function formatActivation({ revision, ticket, unlessStable, tidyOnly }: LeaseActivation): string {
  return JSON.stringify({ revision, ticket, unlessStable, tidyOnly });
}

/** An annotation that cannot be understood activates nobody. */
export function parseActivation(annotation: string | undefined): LeaseActivation | undefined {
  try {
    return leaseActivation.parse(JSON.parse(annotation ?? ''));
  } catch {
    return undefined;
  }
}
