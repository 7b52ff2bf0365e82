import { policyOf } from '../../config/policy.js';
import { portsOf } from '../../config/spec/ports.js';
import type { LeaseStore } from '../../election/lease.js';
import { ZooKeeperLeaseStore } from '../../election/zookeeper/lease-store.js';
import { formatAddress } from '../../network/address.js';
import type { JobManager } from '../../runtime/jobmanager/job-manager.js';
import { SelfActivatingLease } from '../../runtime/jobmanager/leadership/self-activating-lease.js';
import { startJobManager } from '../../runtime/jobmanager/start.js';
import { serveOnHost, type HostFlags } from './serve.js';

export interface HostJobManagerFlags extends HostFlags {
  readonly port?: number;
  readonly controlPort?: number;
}

export function serveJobManagerOnHost(file: string, flags: HostJobManagerFlags): Promise<number> {
  return serveOnHost(file, flags, async (config) => {
    const { name: identity, launch, logger, registry, ip: host, ensemble, folder } = config;
    const openLease = (jobManager: JobManager, port: number): LeaseStore => {
      // Without this call, a revision would keep the checkpoint and restart settings that it first ran with.
      jobManager.setPolicy(policyOf(launch.settings));
      const store = new ZooKeeperLeaseStore(ensemble, folder, {
        revision: launch.revision,
        control: { host, port },
      });
      return new SelfActivatingLease({ store, jobManager, identity, logger });
    };
    const started = await startJobManager({
      launch,
      host: config.listenHost,
      restPort: flags.port ?? portsOf(launch.settings).rest,
      controlPort: flags.controlPort ?? 0,
      logger,
      registry,
      leaderElection: { openLease, identity, host },
    });
    const url = `${launch.certificateFiles ? 'https' : 'http'}://${formatAddress({ host, port: started.restPort })}`;
    logger.info({ identity, zookeeper: folder }, `The REST API and the dashboard are at ${url}`);
    return started;
  });
}
