import { formatTable } from '../output/table.js';
import { printLine } from '../output/terminal.js';
import { findJobAt } from './by-url.js';
import type { JobSummary } from './remote-job.js';
import { targetOf, type Target, type TargetFlags } from './target.js';

export async function showJobs(
  name: string | undefined,
  flags: TargetFlags & { readonly json?: boolean },
): Promise<void> {
  const jobs = await summariesOf(targetOf(name, flags));
  if (flags.json) {
    process.stdout.write(`${JSON.stringify(jobs, undefined, 2)}\n`);
  } else if (jobs.length === 0) {
    printLine(`There are no StreamJobs in the namespace ${flags.namespace}.`);
  } else {
    const rows = jobs.map((job) => [
      job.name,
      job.phase,
      String(job.restarts),
      job.lastCheckpoint ?? '-',
      job.lastSavepoint ?? '-',
    ]);
    process.stdout.write(formatTable([['NAME', 'PHASE', 'RESTARTS', 'CHECKPOINT', 'SAVEPOINT'], ...rows]));
  }
}

async function summariesOf(target: Target): Promise<JobSummary[]> {
  if (target.kind === 'url') return [await (await findJobAt(target.url)).summary()];
  const { Namespace } = await import('./by-name.js');
  return new Namespace(target.namespace).summaries(target.name);
}
