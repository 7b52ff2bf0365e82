// Detects data connections that are down. A slot cannot do that alone: to it, a network that drops packets
// looks the same as a sender whose thread is in a long call. The JobManager sees from heartbeats whether both
// threads run.
import type { DownLink } from '../../../rest/job-status.js';
import type { Failure } from '../../../support/failure.js';
import type { SlotAddress } from '../../control/messages.js';
import type { TaskManagerInfo } from './placement.js';

/**
 * A link is down after ten seconds: three before a slot reports the silence, and then this many heartbeats.
 */
const CONFIRMING_BEATS = 14;
const LINKS_REPORTED_MAX = 100;

/** How many heartbeats each end's thread had sent when the silence was first reported. */
interface Silence {
  readonly receiverBeats: number;
  readonly senderBeats: number;
}

export class DataLinkWatch {
  #silences = new Map<string, Silence>();

  get hasSuspects(): boolean {
    return this.#silences.size > 0;
  }

  /**
   * Takes the TaskManagers' latest reports, and returns each pair of TaskManagers between which a link is
   * down.
   */
  update(taskManagers: readonly TaskManagerInfo[]): DownLink[] {
    const slots = taskManagers.flatMap(({ hello, slotLinks = [] }) =>
      hello.slots.flatMap((address, index) => {
        const links = slotLinks[index];
        return links ? { ...links, address: keyOf(address), taskManager: hello.name } : [];
      }),
    );
    const byAddress = new Map(slots.map((slot) => [slot.address, slot]));
    const silences = new Map<string, Silence>();
    const down = new Map<string, DownLink>();
    for (const receiver of slots) {
      for (const sender of receiver.silentSenders.flatMap((address) => byAddress.get(keyOf(address)) ?? [])) {
        // No network lies between two slots of one TaskManager. They fall silent only while its main thread is busy.
        if (sender.taskManager === receiver.taskManager) continue;
        const key = `${sender.address} ${receiver.address}`;
        const since = this.#silences.get(key) ?? { receiverBeats: receiver.beats, senderBeats: sender.beats };
        silences.set(key, since);
        const beats = Math.min(receiver.beats - since.receiverBeats, sender.beats - since.senderBeats);
        if (beats < CONFIRMING_BEATS) continue;
        const ends = [sender.taskManager, receiver.taskManager].sort() as [string, string];
        down.set(ends.join(' '), ends);
      }
    }
    this.#silences = silences;
    return [...down.values()].slice(0, LINKS_REPORTED_MAX);
  }
}

function keyOf({ host, port, slot = 0 }: SlotAddress): string {
  return `${host}:${port}/${slot}`;
}

export function describeDownLinks([first, ...others]: readonly DownLink[]): Failure | undefined {
  if (!first) return undefined;
  const more = others.length > 0 ? `, and so are ${others.length} more` : '';
  const message =
    `The data link between the TaskManagers ${first[0]} and ${first[1]} is down${more}. ` +
    'Both reach the JobManager, so check the network and any firewall between them.';
  return { kind: 'runtime', message, lostWorker: true };
}
