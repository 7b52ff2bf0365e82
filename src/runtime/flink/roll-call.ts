// The container of each Flink TaskManager sends the agent a heartbeat every second. The response names the
// run to join, and the heartbeats show how many TaskManagers are up.
import type { Server, Socket } from 'node:net';
import { ROLL_CALL_MS } from '../../config/flink-pod.js';
import { createLimitedTcpServer } from '../../network/listen.js';
import type { Clock } from '../../support/clock.js';

const CALL = /^([\w.-]{1,253}) (up|down)\n/;
const CALL_BYTES_MAX = 300;
/** A busy node may make a container miss a few heartbeats. */
const ABSENT_AFTER_MS = 5 * ROLL_CALL_MS;
const PRESENT_MAX = 65_536;

export interface RunToJoin {
  readonly number: number;
  readonly id: string;
}

export class RollCall {
  readonly server: Server;
  readonly #clock: Clock;
  readonly #heardAt = new Map<string, number>();

  constructor(clock: Clock, runToJoin: () => RunToJoin | undefined) {
    this.#clock = clock;
    this.server = createLimitedTcpServer((socket) => this.#take(socket, runToJoin));
  }

  /** The number of TaskManagers that are up. */
  get present(): number {
    for (const [pod, time] of this.#heardAt) {
      if (this.#clock.now() - time > ABSENT_AFTER_MS) this.#heardAt.delete(pod);
    }
    return this.#heardAt.size;
  }

  #take(socket: Socket, runToJoin: () => RunToJoin | undefined): void {
    let heard = '';
    socket.setTimeout(ABSENT_AFTER_MS, () => socket.destroy());
    // A socket error can be ignored, since the container sends its next heartbeat in a second.
    socket.on('error', () => {});
    socket.setEncoding('latin1').on('data', (text: string) => {
      heard += text;
      const [, pod, state] = CALL.exec(heard) ?? [];
      if (heard.length > CALL_BYTES_MAX) socket.destroy();
      if (pod === undefined || !socket.writable) return;
      if (state === 'down') this.#heardAt.delete(pod);
      else if (this.#heardAt.size < PRESENT_MAX) this.#heardAt.set(pod, this.#clock.now());
      const run = runToJoin();
      socket.end(run ? `${run.number} ${run.id}\n` : '');
    });
  }
}
