// A job's input is what a command makes of its file and flags: the resolved settings, and the job's file on
// this machine. The file is either the job's code or a StreamJob. Anything invalid in it throws an
// InputError.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { resolveWithFlink } from '../../config/flink/resolve.js';
import type { Layer } from '../../config/resolve/layer.js';
import type { Resolved } from '../../config/resolve/resolve.js';
import { InputError } from '../../support/errors.js';
import type { SettingFlags } from '../options.js';
import { flagLayers } from './flag-layers.js';
import { readFlinkSources } from './flink-sources.js';
import { exportVariables } from './job-environment.js';
import { sizeOfFile } from './text-file.js';

/** `storage.path` has this origin when nobody gave one. */
export const TEMPORARY_ORIGIN = 'temporary';

/** The temporary storage path has this name in the work folder. */
export const STATE_FOLDER = 'state';

const JOB_EXTENSIONS = ['.ts', '.mts', '.cts', '.tsx', '.js', '.mjs', '.cjs', '.jsx'];
const RESOURCE_EXTENSIONS = ['.yaml', '.yml', '.json'];

export interface JobInput extends Resolved {
  /** `name` is the StreamJob's name. It is undefined for a job's file, whose code holds the name. */
  readonly name?: string;
  /** `entry` is an absolute path. A file that a StreamJob names may exist only in its image. */
  readonly entry: string;
  /** `entryNamedAt` is the location at which a StreamJob file names the entry. */
  readonly entryNamedAt?: string;
  /** `warnings` reports the settings that have no effect. */
  readonly warnings: readonly string[];
  /**
   * `kubectlDifferences` reports where a StreamJob file means something else to kubectl. A local run follows
   * YAML 1.2.
   */
  readonly kubectlDifferences?: readonly string[];
}

/**
 * `workFolder` takes the state if no storage path is given, and code that comes from a ConfigMap.
 * The variables of a `.env` file, and keys for S3, go into this process's environment.
 */
export async function readJobInput(file: string, flags: SettingFlags, workFolder: string): Promise<JobInput> {
  sizeOfFile(file);
  const extension = extname(file).toLowerCase();
  if (RESOURCE_EXTENSIONS.includes(extension)) return fromResourceFile(file, flags, workFolder);
  if (JOB_EXTENSIONS.includes(extension)) return fromJobFile(file, flags, workFolder);
  throw new InputError(`${file} is neither a job (.ts or .js) nor a StreamJob file (.yaml).`);
}

async function fromJobFile(file: string, flags: SettingFlags, workFolder: string): Promise<JobInput> {
  const argument: Layer = { origin: 'argument', values: { job: { entry: file } } };
  const resolved = await resolveAround(argument, flags, workFolder);
  return { ...resolved, entry: resolve(resolved.settings.job.entry) };
}

async function fromResourceFile(file: string, flags: SettingFlags, workFolder: string): Promise<JobInput> {
  const { readResourceFile } = await import('./resource-file.js');
  const { name, spec, filesOf, kubectlDifferences } = readResourceFile(file);
  const resolved = await resolveAround(spec, flags, workFolder);
  const { entry, configMap } = resolved.settings.job;
  const origin = resolved.origins['job.entry'];
  const entryNamedAt = origin === spec.origin ? spec.locate?.(['job', 'entry']) : origin;

  const files = configMap === undefined ? undefined : filesOf(configMap);
  if (files && !files.has(entry)) {
    const keys = [...files.keys()].join(', ') || 'none';
    throw new InputError(
      `${entryNamedAt}: The ConfigMap ${configMap} has no key ${entry}. Its keys: ${keys}.`,
    );
  }
  const folder = files ? writeFiles(workFolder, files) : dirname(file);
  return {
    ...resolved,
    name,
    entry: resolve(folder, entry),
    entryNamedAt,
    kubectlDifferences: kubectlDifferences(configMap),
  };
}

/** Ranks what the job's own file sets among all the other layers. */
async function resolveAround(
  own: Layer,
  flags: SettingFlags,
  workFolder: string,
): Promise<Resolved & Pick<JobInput, 'warnings'>> {
  const flink = await readFlinkSources(flags);
  const ranked = [...flagLayers(flags), own, ...flink.sources, temporaryStorage(workFolder)];
  const { settings, origins, warnings, secrets } = resolveWithFlink(ranked, 'local');
  exportVariables(flink.otherVariables, secrets);
  return { settings, origins, warnings: [...flink.warnings, ...warnings] };
}

function temporaryStorage(workFolder: string): Layer {
  return { origin: TEMPORARY_ORIGIN, values: { storage: { path: join(workFolder, STATE_FOLDER) } } };
}

/** The folder is named after the content, so that an edit leaves the files of a running revision alone. */
function writeFiles(workFolder: string, files: ReadonlyMap<string, Uint8Array>): string {
  const hash = createHash('sha256');
  for (const [name, content] of files) hash.update(`${name}/${content.length}/`).update(content);
  const folder = join(workFolder, `configmap-${hash.digest('hex').slice(0, 10)}`);
  if (existsSync(folder)) return folder;
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of files) writeFileSync(join(folder, name), content);
  return folder;
}
