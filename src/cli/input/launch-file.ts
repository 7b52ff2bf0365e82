import * as z from 'zod';
import type { Launch } from '../../config/launch.js';
import { readLayer } from '../../config/resolve/layer.js';
import { nest, resolveSettings } from '../../config/resolve/resolve.js';
import { InputError, messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { readTextFile } from './text-file.js';

const launchSchema = z.object({
  name: z.string(),
  revision: z.string(),
  owner: z.object({
    id: z.string(),
    description: z.string(),
    process: z.object({ host: z.string(), pid: z.int() }).optional(),
  }),
  entry: z.string(),
  compiled: z.string().optional(),
  settings: z.unknown(),
  origins: z.record(z.string(), z.string()).optional(),
  startEmpty: z.string().optional(),
  secretParams: z.record(z.string(), z.string()).optional(),
  election: z.object({ namespace: z.string(), lease: z.string() }).optional(),
  certificateFiles: z.object({ cert: z.string(), key: z.string(), ca: z.string() }).optional(),
  jobManagerService: z.string().optional(),
} satisfies Record<keyof Launch, z.ZodType>);

/**
 * Reads a launch file, which another version may have written. Settings that it lacks get their defaults. An
 * unknown setting causes a warning, or an error if it is in one of the `required` groups.
 */
export function readLaunch(file: string, logger: Logger, required: readonly string[] = []): Launch {
  const parsed = launchSchema.safeParse(parseJson(file));
  if (!parsed.success) throw new InputError(`${file} is not a launch file: ${z.prettifyError(parsed.error)}`);

  const { assignments, problems, unknownFields } = readLayer(parsed.data.settings);
  if (problems[0]) throw new InputError(`${file}: ${problems[0].message}`);
  for (const { path } of unknownFields) {
    if (required.includes(path[0] ?? '')) {
      throw new InputError(`The job's image is too old for the setting ${path.join('.')}. Rebuild it.`);
    }
    logger.warn(`The setting ${path.join('.')} has no effect: the job's image is older than the operator.`);
  }
  const { settings } = resolveSettings([{ origin: file, values: nest(assignments), locate: () => file }]);
  return { ...parsed.data, settings };
}

function parseJson(file: string): unknown {
  const text = readTextFile(file);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${file} is not a launch file: ${messageOf(error)}`);
  }
}
