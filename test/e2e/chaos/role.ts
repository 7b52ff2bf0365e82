import { execFileSync } from 'node:child_process';
import { setTimeout as delay } from 'node:timers/promises';
import { startCli } from '../../support/cli.js';

/**
 * Starts a process as a pod would, on its own loopback address. Like a pod, the process is replaced when it
 * dies.
 */
export function startRole(name: string, ip: string, args: string[], env: Record<string, string>) {
  const start = () => startCli(args, { env: { ...env, POD_IP: ip, POD_NAME: name } });
  let running = start();
  let earlierLogs = '';
  return {
    name,
    logs: () => earlierLogs + running.output.stderr,
    isAlive: () => running.child.exitCode === null && running.child.signalCode === null,
    memoryMb: () => Number(execFileSync('ps', ['-o', 'rss=', '-p', String(running.child.pid)])) / 1024,
    async kill() {
      running.child.kill('SIGKILL');
      earlierLogs += (await running.ended).stderr;
      running = start();
    },
    async freeze(durationMs: number) {
      running.child.kill('SIGSTOP');
      await delay(durationMs);
      running.child.kill('SIGCONT');
    },
  };
}
