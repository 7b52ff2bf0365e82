// A cluster on plain hosts has no controller. Each process reads the job's file and flags itself, derives the
// same launch from them, and finds the others through ZooKeeper.
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Launch } from '../../config/launch.js';
import { DEFAULT_ORIGIN } from '../../config/resolve/resolve.js';
import { tlsRequiredBy } from '../../config/spec/security.js';
import type { Settings } from '../../config/settings.js';
import { Ensemble } from '../../election/zookeeper/ensemble.js';
import { InputError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { TOKEN_VARIABLE } from '../../support/token.js';
import { readJobInput, TEMPORARY_ORIGIN, type JobInput } from '../input/job-input.js';
import { unusedWithoutPods } from '../local/cluster-settings.js';
import { requireEntry } from '../local/job-files.js';
import { prepareJob } from '../local/prepare-job.js';
import { createWorkFolder } from '../local/work-folder.js';
import type { SettingFlags } from '../options.js';
import { addresses, serveRole, type ProcessConfig, type ProcessContext, type Role } from '../pod/serve.js';
import { clusterIdentity, isLocalPath, revisionOf } from './identity.js';
import { isLoopback, ownAddress } from './own-address.js';

const TOKEN = /^[!-~]{16,}$/;

export interface HostFlags extends SettingFlags {
  readonly host?: string;
  readonly metricsPort?: number;
  readonly logLevel: string;
}

interface HostConfig extends ProcessConfig {
  readonly ensemble: Ensemble;
  /** `folder` is the cluster's own node in ZooKeeper. */
  readonly folder: string;
}

/** Runs a JobManager or TaskManager until it is told to stop, and returns the exit code. */
export function serveOnHost(
  file: string,
  flags: HostFlags,
  start: (process: HostConfig & ProcessContext) => Promise<Role>,
): Promise<number> {
  return serveRole(
    flags.logLevel,
    (logger) => loadConfig(file, flags, logger),
    async (config) => {
      const role = await start(config);
      return { leave: () => role.leave(), close: () => role.close().then(() => config.ensemble.close()) };
    },
  );
}

async function loadConfig(file: string, flags: HostFlags, logger: Logger): Promise<HostConfig> {
  const workFolder = createWorkFolder().path;
  const input = await readJobInput(file, flags, workFolder);
  requireClusterSettings(input);
  requireEntry(input);
  for (const warning of warningsAbout(input)) logger.warn(warning);

  const files = new Set<string>();
  const { compiled, plan, settings, origins, warnings } = await prepareJob(input, workFolder, files);
  for (const warning of warnings) logger.warn(warning);
  const name = input.name ?? plan.jobName;
  const { owner, ensemble, folder } = clusterIdentity(settings, name);
  const revision = revisionOf(input.settings, files);
  const certificateFiles = certificateFilesOf(settings);

  const peers = ensemble.servers.split(',').map((server) => server.replace(/:\d+$/, ''));
  const ip = await ownAddress(flags.host, peers);
  if (isLoopback(ip))
    logger.warn(`Other hosts cannot reach this process at ${ip}. If they must, set --host.`);
  return {
    ...addresses(ip),
    // The random suffix keeps names unique, even if two hosts have the same name.
    name: `${hostname()}-${randomBytes(3).toString('hex')}`,
    launch: { name, revision, owner, entry: input.entry, compiled, settings, origins, certificateFiles },
    metricsPort: flags.metricsPort ?? settings.ports?.metrics,
    ensemble: new Ensemble(ensemble),
    folder,
  };
}

function requireClusterSettings({ settings, origins }: JobInput): void {
  const tlsDemand = tlsRequiredBy(settings);
  const problems = [
    settings.engine !== 'node' && `engine: ${settings.engine} needs the operator.`,
    !settings.highAvailability &&
      'A cluster on plain hosts needs ZooKeeper. Set high-availability: zookeeper and its quorum with --flink-conf, ' +
        'or highAvailability.type and highAvailability.zookeeper.quorum. On one machine, `streamjob run` needs none.',
    origins['storage.path'] === TEMPORARY_ORIGIN &&
      'A cluster needs storage that all its hosts share. Give it with --storage, or as storage.path.',
    !TOKEN.test(process.env[TOKEN_VARIABLE] ?? '') &&
      `Set ${TOKEN_VARIABLE} to the same secret for every process of the cluster: 16 characters or more, ` +
        'with no space. `openssl rand -hex 32` creates one.',
    tlsDemand !== undefined &&
      !certificateFilesOf(settings) &&
      `${tlsDemand} needs a certificate. On plain hosts, give tls.certFile, tls.keyFile and tls.caFile.`,
    settings.suspend &&
      'suspend needs the operator. Remove it, and stop the job with `streamjob stop --url`.',
  ].filter((problem) => problem !== false);
  if (problems.length > 0) throw new InputError(problems.join('\n'));
}

function certificateFilesOf({ tls }: Settings): Launch['certificateFiles'] {
  const { certFile: cert, keyFile: key, caFile: ca } = tls ?? {};
  if (cert === undefined || key === undefined || ca === undefined) return undefined;
  return { cert: resolve(cert), key: resolve(key), ca: resolve(ca) };
}

function warningsAbout(input: JobInput): string[] {
  const { path } = input.settings.storage;
  const forUpgrades = Object.entries(input.origins)
    .filter(([name, origin]) => name.startsWith('upgrade.') && origin !== DEFAULT_ORIGIN)
    .map(
      ([name]) =>
        `${name} has no effect on plain hosts, where an upgrade resumes from the newest checkpoint.`,
    );
  const local = `storage.path ${path} is a local folder. Unless every host mounts the same files there, use S3 or HDFS.`;
  return [
    ...input.warnings,
    ...unusedWithoutPods(input, 'A cluster on plain hosts'),
    ...forUpgrades,
    ...(isLocalPath(path) ? [local] : []),
  ];
}
