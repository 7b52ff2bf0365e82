// The two sides of bench/kafka.ts, and the client that feeds and checks them.
import { Child, inTempFolder, jobArguments } from '../processes.js';
import { jobSettings } from './flink.js';
import type { FlinkCluster } from './flink-cluster.js';

const CHECKPOINT_INTERVAL = '5s';
const RUN_MS_MAX = 1_800_000;

export interface KafkaOrder {
  readonly brokers: string;
  readonly input: string;
  readonly output: string;
  readonly parallelism: number;
}

/** Resolves when all of the input has been written to the output and committed. */
export type KafkaSide = (order: KafkaOrder) => Promise<void>;

export function ourKafkaSide(cli: string): KafkaSide {
  return ({ parallelism, ...params }) =>
    inTempFolder((storage) => {
      const flags = [
        ...Object.entries(params).map(([name, value]) => `--param=${name}=${value}`),
        `--parallelism=${parallelism}`,
        `--storage=${storage}`,
        `--set=checkpoints.interval=${CHECKPOINT_INTERVAL}`,
        // The setting is the same as on Flink's side.
        '--set=checkpoints.minPause=0',
      ];
      return new Child(process.execPath, jobArguments(cli, 'kafka', flags)).finished();
    });
}

export function flinkKafkaSide({ driver, restPort }: FlinkCluster): KafkaSide {
  return ({ parallelism, ...topics }) =>
    inTempFolder(async (folder) => {
      await ask(
        driver,
        JSON.stringify({
          ...topics,
          settings: {
            ...jobSettings({ parallelism, checkpointMs: 5_000 }, restPort, folder),
            'execution.checkpointing.min-pause': '0ms',
          },
        }),
      );
    });
}

/** The other end of bench/kafka/Topics.java. */
export class Topics {
  readonly #child: Child;

  /** `lib` is a folder that `buildLibrary` has filled. */
  constructor(lib: string, brokers: string) {
    this.#child = new Child('java', [
      '-Xmx1g',
      '-XX:+UseSerialGC',
      `--class-path=${lib}/*`,
      'Topics',
      brokers,
    ]);
  }

  async create(topic: string, events = 0): Promise<void> {
    await ask(this.#child, `create ${topic}`);
    if (events > 0) await ask(this.#child, `fill ${topic} ${events}`);
  }

  /** Throws unless each record is there once. Gives how long those after the warm-up took to arrive. */
  async check(topic: string, events: number, warmUpEvents: number): Promise<{ seconds: number }> {
    return { seconds: Number(await ask(this.#child, `check ${topic} ${events} ${warmUpEvents}`)) / 1_000 };
  }

  stop(): Promise<void> {
    return this.#child.kill();
  }
}

function ask(child: Child, line: string): Promise<string> {
  const printed = child.stdout.length;
  child.send(line);
  return child.until(
    () => /^(finished|created|filled|\d+)\n/m.exec(child.stdout.slice(printed))?.[1],
    RUN_MS_MAX,
  );
}
