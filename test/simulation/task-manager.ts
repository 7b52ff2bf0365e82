// A TaskManager's pod: the real main thread with its switch, and real slots on simulated threads.
import type { Launch } from '../../src/config/launch.js';
import { attemptKey, type TaskReport } from '../../src/runtime/control/messages.js';
import { Network } from '../../src/runtime/exchange/network.js';
import { BATCH_BYTES } from '../../src/runtime/exchange/packer.js';
import { PacketSwitch } from '../../src/runtime/exchange/switch/packet-switch.js';
import { serveSlot } from '../../src/runtime/taskmanager/slot/serve-slot.js';
import type { FromSlot, ThreadStart } from '../../src/runtime/taskmanager/slot/slot-messages.js';
import {
  SlotThread,
  type Thread,
  type ThreadListener,
} from '../../src/runtime/taskmanager/process/slot-thread.js';
import type { Slot } from '../../src/runtime/taskmanager/slot/slot.js';
import { TaskManager } from '../../src/runtime/taskmanager/process/task-manager.js';
import { toFailure } from '../../src/support/failure.js';
import { upTo } from '../../src/support/lists.js';
import type { Host } from './host.js';
import { loadJob } from './job.js';
import { threadPipe } from './transport.js';
import type { World } from './world.js';

const DATA_PORT = 6_200;
const THREAD_START_MS_MAX = 200;

export class TaskManagerPod {
  readonly host: Host;
  readonly threads = new Set<SimulatedThread>();
  readonly packetSwitch: PacketSwitch;
  readonly #world: World;
  readonly #launch: Launch;
  readonly #taskManager: TaskManager;

  constructor(world: World, host: Host, launch: Launch) {
    const { name, clock, logger } = host;
    this.host = host;
    this.#world = world;
    this.#launch = launch;
    this.packetSwitch = new PacketSwitch(world.sockets.transportOf(host), clock);
    const jobManager = async () => world.dns.lookUp(launch.revision);
    const jobManagerService = async () => world.dns.throughService(launch.revision);
    this.#taskManager = new TaskManager(
      { launch, name, jobManager, jobManagerService, logger },
      {
        clock,
        transport: world.sockets.transportOf(host),
        incarnation: name,
        beats: { next: (metrics) => ({ type: 'heartbeat', metrics }) },
        slots: {
          start: (report) => this.#startSlots(report),
          exportMetrics() {},
          cleanUp: async () => this.packetSwitch.close(),
        },
      },
    );
    void this.#taskManager.start();
  }

  /** Ends the process as SIGTERM does. */
  async terminate() {
    await this.#taskManager.leave();
    await this.#taskManager.close();
    this.host.exit();
  }

  async #startSlots(report: (report: TaskReport) => void) {
    const { name, clock, logger } = this.host;
    const launch = this.#launch;
    const { slots } = launch.settings.taskManager;
    const startThread = (start: ThreadStart, listener: ThreadListener) =>
      new SimulatedThread(this.#world, this, start, listener);
    const services = { clock, logger, report, startThread, async removeWorkingFolders() {} };
    const dataAddress = await this.packetSwitch.listen({ host: name, port: DATA_PORT });
    return upTo(slots).map((index) => {
      const address = { ...dataAddress, slot: index };
      const room = { limitBytes: undefined, slots, threadTag: `${index}-` };
      return new SlotThread({ launch, address, room, backend: 'hashmap' }, services);
    });
  }
}

export class SimulatedThread implements Thread {
  readonly host: Host;
  readonly #world: World;
  readonly #listener: ThreadListener;
  readonly #slot: Promise<Slot | void>;

  constructor(world: World, pod: TaskManagerPod, start: ThreadStart, listener: ThreadListener) {
    this.host = pod.host.startThread();
    this.#world = world;
    this.#listener = listener;
    pod.threads.add(this);
    this.host.onExit.add(() => pod.threads.delete(this));
    const { inThread, inProcess } = threadPipe(this.host);
    const network = new Network(inThread, this.host.clock);
    pod.packetSwitch.attach(start.address.slot, inProcess);
    this.#slot = this.#serve(start, network).catch((error) => this.crash(error));
  }

  post(command) {
    if (command.type === 'deploy' && command.tasks.some(({ inFlight }) => inFlight?.length > 0))
      this.host.note('restores records in flight');
    this.host.soon(() => this.#slot.then((slot) => slot?.handle(command)));
  }

  async locate() {
    return {};
  }

  terminate() {
    this.host.exit();
    return this.host.process.sleep(1);
  }

  crash(error: unknown) {
    this.#tell({ type: 'crashed', failure: toFailure(error) });
    this.host.exit();
  }

  async #serve({ launch: { settings }, room }: ThreadStart, network: Network) {
    const world = this.#world;
    const { host } = this;
    const { clock } = host;
    await host.sleep(world.chance.between(1, THREAD_START_MS_MAX));
    const { plan } = loadJob(settings, world, host);
    return serveSlot({
      plan,
      settings,
      clock,
      network,
      // Little memory leaves each channel one credit.
      bufferBytes: world.chance.pick([BATCH_BYTES, undefined]),
      room,
      jobStore: world.bucket.openFrom(host),
      post: (message) => this.#tell(message),
      heap: () => ({ used: 0, limit: 0 }),
    });
  }

  #tell(message: FromSlot) {
    // A restart would hide a bug of the runtime's own.
    if ('failure' in message && /Internal error|TypeError|RangeError/.test(JSON.stringify(message.failure)))
      this.#world.timeline.violate('crash', message.failure.stack ?? message.failure.message);
    if (message.type === 'taskState' || message.type === 'taskFailed') {
      const what = message.type === 'taskState' ? `is ${message.state}` : `fails. ${message.failure.message}`;
      this.host.note(`task ${attemptKey(message.task)} ${what}`);
    }
    this.host.process.soon(() => this.#listener.onMessage(message));
  }
}
