import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { portsOf } from '../../config/spec/ports.js';
import { podApiAccess } from '../../election/pod-api.js';
import { podLeaseStore } from '../../election/pod-lease-store.js';
import { startJobManager } from '../../runtime/jobmanager/start.js';
import { serveJobManagerPod, type PodFlags } from './serve.js';

export function serveJobManager(flags: PodFlags): Promise<number> {
  return serveJobManagerPod(flags, ({ name, launch, logger, registry, ip, listenHost }) => {
    const { election } = launch;
    const store = election && podLeaseStore(podApiAccess(), election.namespace, election.lease);
    return startJobManager({
      launch,
      host: listenHost,
      restPort: portsOf(launch.settings).rest,
      controlPort: POD_PORTS.control,
      logger,
      registry,
      leaderElection: store && { openLease: () => store, identity: name, host: ip },
    });
  });
}
