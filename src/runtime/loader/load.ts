// The loader compiles a job's file, runs its definition and plans it. Every process and slot does this by
// itself, so functions never travel, and each must arrive at the same plan. Loading opens no source or sink.

import { createHash } from 'node:crypto';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildGraph, type DefinedJob, type Job } from '../../api/job.js';
import { takeJobWarnings } from '../../api/warnings.js';
import type { CodeSettings } from '../../config/resolve/code-settings.js';
import type { Launch } from '../../config/launch.js';
import type { Settings } from '../../config/settings.js';
import type { Plan } from '../../graph/plan.js';
import { planJob } from '../../graph/planner.js';
import { InputError } from '../../support/errors.js';
import { compileJob } from './compile.js';
import { toJobFailure } from './job-failure.js';
import { loadModule } from './load-module.js';
import { checkSteps } from './check-steps.js';

export interface LoadedJob {
  readonly graph: DefinedJob;
  readonly plan: Plan;
  readonly byCode: CodeSettings;
  /** The settings include what the job's code configures. */
  readonly settings: Settings;
  readonly origins: Launch['origins'];
  /** The warnings name the parts of the job's code that have no effect. */
  readonly warnings: readonly string[];
}

type JobParams = Pick<Launch, 'settings' | 'origins' | 'secretParams'>;
type JobCode = Pick<Launch, 'entry' | 'compiled'>;

/** Loads and plans the job. Every failure is thrown as an InputError. */
export async function loadJob(launch: JobCode & JobParams): Promise<LoadedJob> {
  const code = await ensureCompiled(launch);
  try {
    return await loadModule(code.compiled, async (exported) => {
      const graph = buildGraph(jobIn(exported.default, launch.entry), paramsOf(launch));
      const { byCode, settings, origins } = await configure(launch, graph);
      const plan = { ...planJob(graph, settings), codeDigest: await digestOfCode(code.compiled, settings) };
      return { graph, plan, byCode, settings, origins, warnings: checkSteps(plan) };
    });
  } catch (error) {
    // This job's warnings are discarded, so that they are not attributed to the next job that is loaded.
    takeJobWarnings();
    throw new InputError(toJobFailure(error).message, { cause: error });
  } finally {
    await code.remove();
  }
}

/** Compiles the job into a temporary folder, unless it is compiled already. */
export async function ensureCompiled({
  entry,
  compiled,
}: JobCode): Promise<{ compiled: string; remove(): Promise<void> }> {
  if (compiled !== undefined) return { compiled, remove: () => Promise.resolve() };

  const folder = await mkdtemp(join(tmpdir(), 'streamjob-code-'));
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true });
  try {
    return { compiled: await compileJob(entry, folder), remove };
  } catch (error) {
    await remove();
    throw error;
  }
}

/**
 * Hashes the code and its parameters. The source map is left out, since its paths depend on where the job was
 * compiled.
 */
async function digestOfCode(compiled: string, { job }: Settings): Promise<string> {
  const text = await readFile(compiled, 'utf8');
  const code = text.slice(0, text.lastIndexOf('//# sourceMappingURL='));
  const params = JSON.stringify(Object.entries(job.params).toSorted(([a], [b]) => a.localeCompare(b)));
  return createHash('sha256').update(code).update(params).digest('hex').slice(0, 16);
}

async function configure(
  { settings, origins }: JobParams,
  { configurations }: DefinedJob,
): Promise<Pick<LoadedJob, 'byCode' | 'settings' | 'origins'>> {
  if (configurations.length === 0) return { byCode: {}, settings, origins };
  const { mergeCodeSettings, withCodeSettings } = await import('../../config/resolve/code-settings.js');
  const byCode = mergeCodeSettings(configurations);
  return { byCode, ...(origins ? withCodeSettings({ settings, origins }, byCode) : { settings, origins }) };
}

function jobIn(exported: unknown, entry: string): Job {
  const job = exported as Partial<Job> | null | undefined;
  if (typeof job?.name === 'string' && typeof job.define === 'function') return job as Job;
  throw new InputError(`${entry} exports no job. Write: export default defineJob('name', (env) => { … }).`);
}

function paramsOf({ settings, secretParams = {} }: JobParams): Record<string, string> {
  const secrets = Object.entries(secretParams).flatMap(([name, variable]) => {
    const value = process.env[variable];
    return value === undefined ? [] : [[name, value] as const];
  });
  return { ...settings.job.params, ...Object.fromEntries(secrets) };
}
