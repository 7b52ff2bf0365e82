// The commands that act on a job that runs elsewhere: in another terminal, or on a cluster.
import type { Command } from 'commander';
import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { LOOPBACK } from '../../controller/local/processes.js';
import { EXIT, exitWhenFlushed } from '../exit.js';
import type { Action } from '../remote/act.js';
import type { TargetFlags } from '../remote/target.js';

export function addControlCommands(program: Command): void {
  const command = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .argument('[job]', 'the name of a StreamJob in the current kube context')
      .option(
        '--url <url>',
        `the URL of a JobManager or a local run (default: http://${LOOPBACK}:${POD_PORTS.rest})`,
      )
      .option('-n, --namespace <name>', "the StreamJob's namespace (default: the kube context's)");

  command('list', 'show a running job, or all jobs in a namespace with --namespace')
    .option('--json', 'print a JSON array')
    .action(async (job: string | undefined, flags: TargetFlags & { readonly json?: boolean }) => {
      const { showJobs } = await import('../remote/show-jobs.js');
      await showJobs(job, flags);
      await exitWhenFlushed(EXIT.ok);
    });

  command('status', 'show the status of a job, and what slows or blocks it')
    .option('--json', 'print all that the dashboard shows, as JSON')
    .action(async (job: string | undefined, flags: TargetFlags & { readonly json?: boolean }) => {
      const { showStatus } = await import('../remote/show-status.js');
      await showStatus(job, flags);
      await exitWhenFlushed(EXIT.ok);
    });

  command('savepoint', 'take a savepoint of a running job, and print its path').action(
    (job: string | undefined, flags: TargetFlags) => act('savepoint', job, flags),
  );

  command('stop', 'stop a job with a savepoint, and print its path')
    .option('--drain', 'first fire every event-time window and timer, for a job that will not be resumed')
    .action((job: string | undefined, flags: TargetFlags & { readonly drain?: boolean }) =>
      act(flags.drain ? 'drain' : 'stop', job, flags),
    );

  command('cancel', 'stop a job at once, without a savepoint').action(
    (job: string | undefined, flags: TargetFlags) => act('cancel', job, flags),
  );
}

async function act(action: Action, job: string | undefined, flags: TargetFlags): Promise<void> {
  const { actOnJob } = await import('../remote/act.js');
  await actOnJob(action, job, flags);
  await exitWhenFlushed(EXIT.ok);
}
