// The container of each Flink TaskManager sends the agent a heartbeat every second. The response names the
// run to join, and the heartbeats show how many TaskManagers are up.
import type { Server, Socket } from 'node:net';
import { AGENT_POLL_MS } from '../../config/pods/flink-pod.js';
import { createLimitedTcpServer } from '../../network/listen.js';
import type { Clock } from '../../support/clock.js';

const HEARTBEAT = /^([\w.-]{1,253}) (up|down)\n/;
const HEARTBEAT_BYTES_MAX = 300;
/** A busy node may make a container miss a few heartbeats. */
const HEARTBEAT_TIMEOUT_MS = 5 * AGENT_POLL_MS;
const TASK_MANAGERS_MAX = 65_536;

export interface RunToJoin {
  readonly number: number;
  readonly id: string;
}

export class HeartbeatServer {
  readonly server: Server;
  readonly #clock: Clock;
  readonly #lastHeartbeatAt = new Map<string, number>();

  constructor(clock: Clock, runToJoin: () => RunToJoin | undefined) {
    this.#clock = clock;
    this.server = createLimitedTcpServer((socket) => this.#accept(socket, runToJoin));
  }

  /** The number of TaskManagers that are up. */
  get liveCount(): number {
    for (const [pod, time] of this.#lastHeartbeatAt) {
      if (this.#clock.now() - time > HEARTBEAT_TIMEOUT_MS) this.#lastHeartbeatAt.delete(pod);
    }
    return this.#lastHeartbeatAt.size;
  }

  #accept(socket: Socket, runToJoin: () => RunToJoin | undefined): void {
    let received = '';
    socket.setTimeout(HEARTBEAT_TIMEOUT_MS, () => socket.destroy());
    // A socket error can be ignored, since the container sends its next heartbeat in a second.
    socket.on('error', () => {});
    socket.setEncoding('latin1').on('data', (text: string) => {
      received += text;
      const [, pod, state] = HEARTBEAT.exec(received) ?? [];
      if (received.length > HEARTBEAT_BYTES_MAX) socket.destroy();
      if (pod === undefined || !socket.writable) return;
      if (state === 'down') this.#lastHeartbeatAt.delete(pod);
      else if (this.#lastHeartbeatAt.size < TASK_MANAGERS_MAX)
        this.#lastHeartbeatAt.set(pod, this.#clock.now());
      const run = runToJoin();
      socket.end(run ? `${run.number} ${run.id}\n` : '');
    });
  }
}
