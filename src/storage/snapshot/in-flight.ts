import * as z from 'zod';
import { fileSchema } from './file-ref.js';

/** Records that were on their way to a step at a checkpoint. */
export const inFlightSchema = z.object({ type: z.literal('in-flight'), files: z.array(fileSchema) });

export type InFlight = z.infer<typeof inFlightSchema>;
