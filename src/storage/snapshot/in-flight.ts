import * as z from 'zod';
import { fileSchema } from './file-ref.js';

/** An in-flight part holds the records that were on their way to one subtask of a step at a checkpoint. */
export const inFlightSchema = z.object({
  type: z.literal('in-flight'),
  files: z.tuple([fileSchema]),
  /** `inputs` has the names of the step's inputs that have records in the file. */
  inputs: z.array(z.string()),
});

export type InFlight = z.infer<typeof inFlightSchema>;
