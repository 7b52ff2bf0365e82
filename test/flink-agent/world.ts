// Agents around a stand-in for Flink, to put faults where the real one cannot be made to have them.
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { settingsSchema } from '../../src/config/spec/spec.js';
import { FlinkAgent } from '../../src/runtime/flink/agent.js';
import { systemClock } from '../../src/support/clock.js';
import { pass, uniqueId } from '../storage/helpers.js';
import { MemoryStore } from '../support/memory-store.js';
import { ROOT, SimulatedFlink } from './simulated-flink.js';

export class World {
  readonly store = new MemoryStore(ROOT);
  readonly flink = new SimulatedFlink(this.store);

  /** A JobManager's pod. After `kill` none of its calls has an effect or an answer. */
  pod(revision: string, spec: object = {}, launch: object = {}) {
    const life = { calls: Infinity };
    const mortal = <T extends object>(target: T) => whileAlive(target, life);
    const { process, rest } = this.flink.container();
    const agent = new FlinkAgent({
      launch: {
        name: 'orders',
        revision,
        owner: { id: 'uid', description: 'StreamJob shop/orders' },
        entry: 'job.jar',
        settings: settingsSchema.parse({ job: { entry: 'job.jar' }, storage: { path: ROOT }, ...spec }),
        ...launch,
      },
      clock: systemClock,
      randomId: uniqueId,
      logger: pino({ level: 'silent' }),
      store: mortal(this.store),
      openStore: (path) => Promise.resolve(this.#folder(path)),
      flink: mortal(rest),
      haData: mortal(this.flink.haData),
      process: mortal(process),
    });
    onTestFinished(() => void agent.close());
    return Object.assign(agent, {
      container: process,
      /** The agent dies after so many more calls. Its Flink lives on, as one that is cut off would. */
      kill: (afterCalls = 0) => void (life.calls = afterCalls),
    });
  }

  async running(revision: string, ticket: number, spec: object = {}, launch: object = {}) {
    const pod = this.pod(revision, spec, launch);
    pod.activate({ ticket });
    await pass(3_000);
    return pod;
  }

  keys(prefix: string) {
    return [...this.store.objects.keys()].filter((key) => key.startsWith(prefix));
  }

  #folder(path: string) {
    const folder = new MemoryStore(path);
    const bytes = this.store.objects.get(`${path.slice(ROOT.length + 1)}/_metadata`);
    if (bytes) folder.objects.set('_metadata', bytes);
    return folder;
  }
}

function whileAlive<T extends object>(target: T, life: { calls: number }): T {
  return new Proxy(target, {
    get: (_, name) =>
      target[name] &&
      ((...args: unknown[]) => {
        if (name === 'pathOf' || life.calls-- > 0) return target[name](...args);
        const never = new Promise(() => {});
        return Object.assign(never, { [Symbol.asyncIterator]: () => ({ next: () => never }) });
      }),
  });
}
