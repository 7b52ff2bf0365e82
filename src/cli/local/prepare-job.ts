import { createHash } from 'node:crypto';
import { readFileSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { withCodeSettings } from '../../config/resolve/code-settings.js';
import type { Resolved } from '../../config/resolve/resolve.js';
import { closestName } from '../../config/suggest.js';
import type { Plan } from '../../graph/plan.js';
import { compileJob } from '../../runtime/loader/compile.js';
import { loadJob } from '../../runtime/loader/load.js';
import type { JobInput } from '../input/job-input.js';
import { requireUtf8 } from '../input/text-file.js';

/** The settings of a `PreparedJob` include what its code configures. */
export interface PreparedJob extends Resolved {
  readonly compiled: string;
  readonly plan: Plan;
  readonly warnings: readonly string[];
}

/** Compiles and loads the job, which finds every error that can be found without running it. */
export async function prepareJob(
  { entry, settings, origins }: JobInput,
  workFolder: string,
  filesRead?: Set<string>,
): Promise<PreparedJob> {
  requireUtf8(entry);
  const compiled = nameAfterContent(await compileJob(entry, join(workFolder, 'compiled'), filesRead));
  const { graph, plan, byCode, warnings: ofCode } = await loadJob({ entry, compiled, settings });

  const unread = Object.keys(settings.job.params).filter((name) => !graph.paramsRead.has(name));
  const warnings = unread.map((name) => {
    const meant = closestName(name, graph.paramsRead);
    const advice = meant === undefined ? '' : ` Did you mean ${meant}?`;
    return `The job never reads the parameter ${name} (from ${origins[`job.params.${name}`]}).${advice}`;
  });
  return {
    ...withCodeSettings({ settings, origins }, byCode),
    compiled,
    plan,
    warnings: [...ofCode, ...warnings],
  };
}

/** Node loads a path only once, and the revision that runs may have to load its own code again. */
function nameAfterContent(file: string): string {
  const digest = createHash('sha256').update(readFileSync(file)).digest('hex').slice(0, 16);
  const named = join(dirname(file), `job-${digest}.mjs`);
  renameSync(file, named);
  return named;
}
