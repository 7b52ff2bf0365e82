// How the controller says which revision's JobManagers may stand for a job's Lease.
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
