import { POD_PORTS } from '../../config/launch.js';
import { startJobManager } from '../../runtime/jobmanager/start.js';
import { servePod, type PodFlags } from './serve.js';

export function serveJobManager(flags: PodFlags): Promise<number> {
  return servePod(flags, ({ launch, logger, registry, listenHost }) =>
    startJobManager({
      launch,
      host: listenHost,
      restPort: POD_PORTS.rest,
      controlPort: POD_PORTS.control,
      logger,
      registry,
    }),
  );
}
