import { join } from 'node:path';
import { flinkSide, type FlinkApi } from './flink.js';
import { startFlink, type FlinkCluster } from './flink-cluster.js';
import { loopSide, ourSide } from './node.js';
import type { Side, SideName } from './side.js';

export interface Installed {
  readonly cli: string;
  readonly node24: string | undefined;
  /** A folder that `buildLibrary` has filled. */
  readonly lib: string;
}

/** Starts a Flink cluster when a side first needs it. */
export class Sides {
  readonly #installed: Installed;
  readonly #folder: string;
  /** SQL has a cluster of its own, so that it adds nothing to DataStream's memory, nor upsets its compiled code. */
  readonly #clusters = new Map<FlinkApi, FlinkCluster>();
  #started = 0;

  constructor(installed: Installed, folder: string) {
    this.#installed = installed;
    this.#folder = folder;
  }

  async named(name: SideName): Promise<Side> {
    const { cli, node24, lib } = this.#installed;
    if (name === 'loop') return loopSide;
    if (name === 'ours') return ourSide(cli);
    if (name === 'node24') return ourSide(cli, [], node24);
    const cluster =
      this.#clusters.get(name) ?? (await startFlink(lib, join(this.#folder, `flink-${++this.#started}`)));
    this.#clusters.set(name, cluster);
    return flinkSide(cluster, name);
  }

  async stopClusters(): Promise<void> {
    const children = [...this.#clusters.values()].flatMap(({ driver, processes }) => [driver, ...processes]);
    this.#clusters.clear();
    await Promise.all(children.map((child) => child.kill()));
  }
}
