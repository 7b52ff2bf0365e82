import { startFlinkAgent } from '../../runtime/flink/start.js';
import { serveJobManagerPod, type PodFlags } from './serve.js';

export function serveFlinkAgent(flags: PodFlags): Promise<number> {
  return serveJobManagerPod(flags, startFlinkAgent);
}
