import { createServer, type Server } from 'node:net';
import { sleep, systemClock } from '../../support/clock.js';
import { codeOf } from '../../support/errors.js';

const RETRY_DELAY_MS_MAX = 20;

/**
 * Runs `action` while no other thread or process runs one under the same name. The lock is the name
 * of an abstract socket, which the kernel frees however its holder dies. Only Linux has those:
 * elsewhere, and where sockets are forbidden, the action runs unlocked.
 */
export async function withMachineLock(
  name: string,
  signal: AbortSignal,
  action: () => Promise<void>,
): Promise<void> {
  const lock = process.platform === 'linux' ? await acquire(name, signal) : undefined;
  try {
    await action();
  } finally {
    lock?.close();
  }
}

async function acquire(name: string, signal: AbortSignal): Promise<Server | undefined> {
  for (let attempt = 1; ; attempt++) {
    signal.throwIfAborted();
    try {
      return await bind(name);
    } catch (error) {
      if (codeOf(error) !== 'EADDRINUSE') return undefined;
    }
    await sleep(systemClock, Math.min(attempt, RETRY_DELAY_MS_MAX), signal);
  }
}

function bind(name: string): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy());
    server.on('error', reject).listen(`\0${name}`, () => resolve(server));
  });
}
