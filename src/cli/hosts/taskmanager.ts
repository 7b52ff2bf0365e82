import { jobManagerFinder } from '../../election/zookeeper/finder.js';
import { startTaskManager } from '../../runtime/taskmanager/process/task-manager.js';
import { serveOnHost, type HostFlags } from './serve.js';

export interface HostTaskManagerFlags extends HostFlags {
  readonly dataPort?: number;
}

export function serveTaskManagerOnHost(file: string, flags: HostTaskManagerFlags): Promise<number> {
  return serveOnHost(file, flags, ({ name, launch, logger, registry, ip, ensemble, folder }) => {
    const { slots } = launch.settings.taskManager;
    return startTaskManager({
      launch,
      name,
      slots,
      jobManager: jobManagerFinder({ ensemble, folder, revision: launch.revision, logger }),
      host: ip,
      dataPort: flags.dataPort ?? 0,
      logger,
      registry,
    });
  });
}
