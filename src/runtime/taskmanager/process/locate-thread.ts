// Finds the line at which a blocked slot's thread runs.
import type { Worker } from 'node:worker_threads';
import { withinTime } from '../../../support/within-time.js';
import { PAUSED_CALL, type ThreadLocation } from '../../loader/paused-thread.js';

/** A thread that is in native code, such as a synchronous child process, does not pause. */
const RESPONSE_MS_MAX = 1_500;
const REQUESTS = { enable: 1, pause: 2, evaluate: 3, disable: 4 } as const;

interface InspectorMessage {
  readonly id?: number;
  readonly method?: string;
  readonly result?: { readonly result?: { readonly value?: ThreadLocation } };
}

/**
 * Pauses the thread for a moment, as a debugger would, but with no port open. Fields that cannot be found are
 * undefined.
 */
export async function locateThread(worker: Worker): Promise<ThreadLocation> {
  try {
    const { Session } = await import('node:inspector');
    const session = new Session();
    session.connect();
    let sessionId: string | undefined;
    const send = (id: number, method: string, params?: object): void =>
      session.post('NodeWorker.sendMessageToWorker', {
        sessionId,
        message: JSON.stringify({ id, method, params }),
      });

    const located = new Promise<ThreadLocation>((resolve) => {
      session.on('NodeWorker.attachedToWorker', ({ params }) => {
        if (!params.workerInfo.title.includes(`[worker ${worker.threadId}]`)) return;
        sessionId = params.sessionId;
        send(REQUESTS.enable, 'Debugger.enable');
        send(REQUESTS.pause, 'Debugger.pause');
      });
      session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
        const { id, method, result } = JSON.parse(params.message) as InspectorMessage;
        if (method === 'Debugger.paused') send(REQUESTS.evaluate, 'Runtime.evaluate', PAUSED_CALL);
        if (id === REQUESTS.evaluate) resolve(result?.result?.value ?? {});
      });
      session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
    });
    return await withinTime(located, RESPONSE_MS_MAX).finally(() => {
      // Disconnecting alone would leave the thread paused.
      if (sessionId !== undefined) send(REQUESTS.disable, 'Debugger.disable');
      session.post('NodeWorker.disable');
      session.disconnect();
    });
  } catch {
    return {};
  }
}
