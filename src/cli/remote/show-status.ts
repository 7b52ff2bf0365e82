import { VIEW_ROUTES, type JobView } from '../../rest/job-view.js';
import { messageOf } from '../../support/errors.js';
import { statusReport } from './status-report.js';
import { printWarning } from '../output/terminal.js';
import { findJobAt } from './by-url.js';
import type { JobReport } from './remote-job.js';
import { nameIn, targetOf, type Target, type TargetFlags } from './target.js';

export async function showStatus(
  name: string | undefined,
  flags: TargetFlags & { readonly json?: boolean },
): Promise<void> {
  const report = await reportOn(targetOf(name, flags));
  process.stdout.write(flags.json ? `${JSON.stringify(report, undefined, 2)}\n` : statusReport(report));
}

async function reportOn(target: Target): Promise<JobReport> {
  if (target.kind === 'url') {
    const job = await findJobAt(target.url);
    const { name, phase } = await job.summary();
    return { name, phase, view: await viewOf(() => job.read(VIEW_ROUTES.view)) };
  }
  const name = nameIn(target);
  const { Namespace } = await import('./by-name.js');
  const namespace = new Namespace(target.namespace);
  const job = await namespace.job(name);
  const { spec, status } = job;
  const { phase = 'Pending', message, conditions, tls } = status ?? {};
  const isReady = conditions?.some((condition) => condition.type === 'Ready' && condition.status === 'True');
  // Only the Node.js engine's JobManager serves the view.
  const hasView = spec.engine !== 'flink' && (await namespace.jobManagerPods(name)).length > 0;
  const view = hasView ? await viewOf(() => namespace.read(job, VIEW_ROUTES.view)) : undefined;
  return { name, phase, message: isReady && view ? undefined : message, tls, view };
}

/** The report is still shown without the view, as for a job whose image is too old to have the route. */
async function viewOf(read: () => Promise<string>): Promise<JobView | undefined> {
  try {
    return JSON.parse(await read()) as JobView;
  } catch (error) {
    printWarning(`The JobManager gives no details: ${messageOf(error)}`);
    return undefined;
  }
}
