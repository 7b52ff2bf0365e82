import { jobManagerFinder } from '../../election/zookeeper/finder.js';
import { startTaskManager } from '../../runtime/taskmanager/process/task-manager.js';
import { InputError } from '../../support/errors.js';
import { serveOnHost, type HostFlags } from './serve.js';

const PORT_MAX = 65_535;

export interface HostTaskManagerFlags extends HostFlags {
  readonly dataPort?: number;
}

export function serveTaskManagerOnHost(file: string, flags: HostTaskManagerFlags): Promise<number> {
  return serveOnHost(file, flags, ({ name, launch, logger, registry, ip, ensemble, folder }) => {
    const { slots } = launch.settings.taskManager;
    const { dataPort = 0 } = flags;
    if (dataPort + slots - 1 > PORT_MAX) {
      throw new InputError(
        `--data-port leaves no room for ${slots} slots, which take a port each. Lower it.`,
      );
    }
    return startTaskManager({
      launch,
      name,
      slots,
      jobManager: jobManagerFinder({ ensemble, folder, revision: launch.revision, logger }),
      host: ip,
      firstDataPort: dataPort,
      logger,
      registry,
    });
  });
}
