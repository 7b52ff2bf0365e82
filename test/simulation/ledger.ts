// The job's output. It is staged and then committed, under the file sink's names and its rule for leftovers.
import type { Sink } from '../../src/api/sink.js';
import { PartNames } from '../../src/connectors/file/part-names.js';
import type { Host } from './host.js';
import { keyOf, splitOf, type Order } from './input.js';
import type { World } from './world.js';

export class Ledger {
  readonly host: Host;
  /** The key is the record's number. */
  readonly committed = new Map<number, Order>();
  /** The key is the name of the file. */
  readonly staged = new Map<string, Order[]>();
  /** How long a write may take. A slow sink holds the job back. */
  writeMsMax = 0;
  /** The next write throws. */
  hasBadRecord = false;
  readonly #world: World;
  readonly #published = new Set<string>();

  constructor(world: World) {
    this.#world = world;
    this.host = world.service('sink');
  }

  sinkFrom(client: Host, hasBug: boolean): Sink<Order, string> {
    const { network, chance } = this.#world;
    const request = (serve: () => unknown) => network.request(client, this.host, serve);
    return {
      name: 'ledger',
      open: async (context) => {
        const names = new PartNames(context, 'txt', chance.id().slice(0, 12));
        await request(() => {
          for (const name of this.staged.keys()) if (names.isLeftover(name)) this.staged.delete(name);
        });
        const written: Order[] = [];
        const write = (records: readonly Order[]) => {
          if (hasBug) throw new Error('The new code has a bug.');
          this.#refuseBadRecord();
          written.push(...records);
          return this.writeMsMax > 0 ? client.sleep(chance.between(1, this.writeMsMax)) : undefined;
        };
        const prepare = async () => {
          if (written.length === 0) return [];
          const [name, records] = [names.next(), written.splice(0)];
          await request(() => this.staged.set(name, records));
          return [name];
        };
        return { write, prepare };
      },
      commit: async (names) => {
        await Promise.all(names.map((name) => request(() => this.#publish(name, client))));
      },
    };
  }

  /**
   * Checks the output of a finished job. Each key's totals must grow by one record at a time, and keep the
   * order of each split.
   */
  checkTotals() {
    const newest = new Map<number, Order>();
    const newestOfSplit = new Map<string, number>();
    for (const order of [...this.committed.values()].sort((a, b) => a.count - b.count)) {
      const { number, count, sum } = order;
      const key = keyOf(number);
      const before = newest.get(key) ?? { count: 0, sum: 0 };
      const stream = `${key} ${splitOf(number)}`;
      if (count !== before.count + 1 || sum !== before.sum + number)
        return this.#wrong(`The key ${key} goes from ${JSON.stringify(before)} to ${JSON.stringify(order)}.`);
      if (number < (newestOfSplit.get(stream) ?? 0))
        return this.#wrong(`Record ${newestOfSplit.get(stream)} has overtaken record ${number}.`);
      newest.set(key, order);
      newestOfSplit.set(stream, number);
    }
  }

  #wrong(message: string) {
    this.#world.timeline.violate('state', message);
  }

  #refuseBadRecord() {
    if (!this.hasBadRecord) return;
    this.hasBadRecord = false;
    throw new Error('A bad record.');
  }

  #publish(name: string, client: Host) {
    const { timeline } = this.#world;
    if (this.#published.has(name)) return;
    const records = this.staged.get(name);
    if (!records) throw new Error(`${name} is neither pending nor committed`);
    this.staged.delete(name);
    this.#published.add(name);
    timeline.note('sink', `${client.name} commits ${records.map(({ number }) => number).join(' ')}`);
    for (const record of records) {
      const { number } = record;
      if (this.committed.has(number)) return timeline.violate('once', `Record ${number} is committed twice.`);
      this.committed.set(number, record);
    }
    this.#world.onWrite(client);
  }
}
