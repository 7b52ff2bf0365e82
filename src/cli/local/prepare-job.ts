import { join } from 'node:path';
import { closestName } from '../../config/suggest.js';
import type { Plan } from '../../graph/plan.js';
import { compileJob } from '../../runtime/loader/compile.js';
import { loadJob } from '../../runtime/loader/load.js';
import type { JobInput } from '../input/job-input.js';
import { requireUtf8 } from '../input/text-file.js';
import { printWarning } from '../output/terminal.js';

export interface PreparedJob {
  readonly compiled: string;
  readonly plan: Plan;
}

/** Compiles and loads the job, which finds every mistake that can be found without running it. */
export async function prepareJob(
  { entry, settings, origins }: JobInput,
  workFolder: string,
): Promise<PreparedJob> {
  requireUtf8(entry);
  const compiled = await compileJob(entry, join(workFolder, 'compiled'));
  const { graph, plan } = await loadJob({ entry, compiled, settings });

  for (const name of Object.keys(settings.job.params).filter((name) => !graph.paramsRead.has(name))) {
    const meant = closestName(name, graph.paramsRead);
    const advice = meant === undefined ? '' : ` Did you mean ${meant}?`;
    printWarning(
      `The job never reads the parameter ${name} (from ${origins[`job.params.${name}`]}).${advice}`,
    );
  }
  return { compiled, plan };
}
