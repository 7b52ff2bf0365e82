import { InvalidArgumentError, Option, type Command } from 'commander';
import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { REQUIRE_SETTINGS_FLAG } from '../../config/spec/security.js';
import { parseAddress, type Address } from '../../network/address.js';
import { InputError } from '../../support/errors.js';
import { exitWhenFlushed } from '../exit.js';
import type { HostJobManagerFlags } from '../hosts/jobmanager.js';
import type { HostTaskManagerFlags } from '../hosts/taskmanager.js';
import { addSettingFlags, logLevelOption, wholeNumberFrom } from '../options.js';
import type { PodFlags } from '../pod/serve.js';

type JobManagerFlags = HostJobManagerFlags & Partial<PodFlags>;

interface TaskManagerFlags extends HostTaskManagerFlags, Partial<Omit<PodFlags, 'logLevel'>> {
  readonly jobmanager?: Address;
  readonly childSlots?: number;
}

const LAUNCH_HELP = 'the JSON file that describes the revision, which a pod gives in place of a job';
/** These flags go with a launch file. All others, except the log level, go with a job's file. */
const POD_FLAGS = ['--launch', '--jobmanager', '--child-slots', REQUIRE_SETTINGS_FLAG];
const port = wholeNumberFrom(0, 65_535);

const EXAMPLES = `
Every process of a cluster gets the same job, settings and STREAMJOB_TOKEN.

Examples:
  streamjob jobmanager job.ts --flink-conf config.yaml --storage s3://state/orders
  streamjob taskmanager job.ts --flink-conf config.yaml --storage s3://state/orders`;

export function addPodCommands(program: Command): void {
  addRoleCommand(program, 'jobmanager', 'coordinate a job, on a plain host or in a pod')
    .option(
      '--port <port>',
      `the port for the REST API and /metrics; 0 picks a free one (default: ports.rest, or ${POD_PORTS.rest})`,
      port,
    )
    .option('--control-port <port>', 'the port that TaskManagers connect to (default: a free one)', port)
    .option('--launch <file>', LAUNCH_HELP)
    .action(async (file: string | undefined, flags: JobManagerFlags, command: Command) => {
      const form = formOf(file, flags, command);
      if ('job' in form) {
        const { serveJobManagerOnHost } = await import('../hosts/jobmanager.js');
        return exitWhenFlushed(await serveJobManagerOnHost(form.job, flags));
      }
      const { serveJobManager } = await import('../pod/jobmanager.js');
      return exitWhenFlushed(await serveJobManager(form));
    });

  addRoleCommand(program, 'taskmanager', "run a job's steps, on a plain host or in a pod")
    .option('--data-port <port>', 'the port for records from other TaskManagers (default: a free one)', port)
    .option('--launch <file>', LAUNCH_HELP)
    .option('--jobmanager <host:port>', "the JobManager's control address, with --launch", addressArgument)
    .addOption(new Option('--child-slots <count>').argParser(wholeNumberFrom(1, 1_024)).hideHelp())
    .action(async (file: string | undefined, flags: TaskManagerFlags, command: Command) => {
      const form = formOf(file, flags, command);
      if ('job' in form) {
        const { serveTaskManagerOnHost } = await import('../hosts/taskmanager.js');
        return exitWhenFlushed(await serveTaskManagerOnHost(form.job, flags));
      }
      if (!flags.jobmanager) throw new InputError('--launch needs --jobmanager <host:port>.');
      if (flags.childSlots === undefined) {
        const { serveTaskManager } = await import('../pod/taskmanager.js');
        return exitWhenFlushed(await serveTaskManager(form, flags.jobmanager));
      }
      const { serveAsChild } = await import('../local/child.js');
      return exitWhenFlushed(await serveAsChild(form, flags.jobmanager, flags.childSlots));
    });

  program
    .command('flink-agent', { hidden: true })
    .requiredOption('--launch <file>', LAUNCH_HELP)
    .addOption(requireSettingsOption())
    .addOption(logLevelOption())
    .action(async (flags: PodFlags) => {
      const { serveFlinkAgent } = await import('../pod/flink-agent.js');
      await exitWhenFlushed(await serveFlinkAgent(flags));
    });
}

function addRoleCommand(program: Command, name: string, description: string): Command {
  const command = program
    .command(name)
    .description(description)
    .argument('[file]', 'a job (.ts or .js) or a StreamJob (.yaml), for a cluster on plain hosts');
  return addSettingFlags(command)
    .option(
      '--host <address>',
      "this host's address for the others (default: the one that reaches ZooKeeper)",
    )
    .option(
      '--metrics-port <port>',
      'the port for /metrics and /healthz (default: ports.metrics, or none)',
      wholeNumberFrom(1, 65_535),
    )
    .addOption(requireSettingsOption())
    .addOption(logLevelOption())
    .addHelpText('after', EXAMPLES);
}

/** This flag names the groups of settings in the launch file that this version must not ignore. */
function requireSettingsOption(): Option {
  return new Option(`${REQUIRE_SETTINGS_FLAG} <groups>`).argParser((groups) => groups.split(',')).hideHelp();
}

/**
 * Returns whether the command runs a job's file or a launch file. Throws for a flag that this form would
 * ignore.
 */
function formOf(
  job: string | undefined,
  { launch, logLevel, requireSettings }: JobManagerFlags,
  command: Command,
): { job: string } | PodFlags {
  const form = job === undefined ? launch !== undefined && { launch, logLevel, requireSettings } : { job };
  if (!form)
    throw new InputError(`Name the job: streamjob ${command.name()} job.ts. A pod gives --launch instead.`);
  const stray = command.options
    .filter((option) => command.getOptionValueSource(option.attributeName()) === 'cli')
    .map(({ long = '' }) => long)
    .find((flag) => flag !== '--log-level' && POD_FLAGS.includes(flag) === (job !== undefined));
  if (stray === undefined) return form;
  throw new InputError(
    `${stray} does not go with ${'job' in form ? "a job's file" : '--launch'}. Remove one of them.`,
  );
}

function addressArgument(text: string): Address {
  const address = parseAddress(text);
  if (address) return address;
  throw new InvalidArgumentError('Write it as host:port, with a port from 1 to 65535.');
}
