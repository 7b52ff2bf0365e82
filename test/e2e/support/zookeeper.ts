// This file starts a real ZooKeeper on loopback, and proxies to it that can be frozen.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { listen } from '../../../src/network/listen.js';
import { eventually } from '../../support/cli.js';
import { installed } from './tools.js';

const host = '127.0.0.1';
const JVM_FLAGS = ['-Xmx128m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

export class ZooKeeperServer {
  port = 0;
  readonly #jars = join(installed('hadoop'), '../../hadoop/lib/*');
  readonly #folder = mkdtempSync(join(tmpdir(), 'streamjob-zookeeper-'));
  #process: ChildProcess | undefined;

  get address() {
    return `${host}:${this.port}`;
  }

  async start() {
    if (this.port === 0) {
      const probe = createServer();
      this.port = await listen(probe, { host, port: 0 });
      await once(probe.close(), 'close');
    }
    const config = join(this.#folder, 'zoo.cfg');
    const settings = { dataDir: join(this.#folder, 'data'), clientPortAddress: host, clientPort: this.port };
    const lines = Object.entries({
      ...settings,
      tickTime: 500,
      maxSessionTimeout: 60_000,
      'admin.enableServer': false,
    });
    writeFileSync(config, lines.map((line) => line.join('=')).join('\n'));
    const main = 'org.apache.zookeeper.server.ZooKeeperServerMain';
    this.#process = spawn('java', [...JVM_FLAGS, '-cp', this.#jars, main, config], { stdio: 'ignore' });
    await eventually(async () => /version: 3\.8/.test(await this.#describeItself()));
  }

  async kill() {
    const running = this.#process;
    this.#process = undefined;
    if (running?.kill('SIGKILL')) await once(running, 'exit');
  }

  loseData() {
    rmSync(join(this.#folder, 'data'), { recursive: true });
  }

  async remove() {
    await this.kill();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  /** Opens a proxy to ZooKeeper. A frozen proxy accepts connections but forwards nothing. */
  async openLine() {
    const sockets = new Set<Socket>();
    let isFrozen = false;
    const relay = (from: Socket, to: Socket) => {
      sockets.add(from);
      from.on('data', (bytes) => to.write(bytes)).on('error', () => {});
      from.on('close', () => sockets.delete(from) && to.end());
      if (isFrozen) from.pause();
    };
    const proxy = createServer((client) => {
      const server = connect(this.port, host);
      relay(client, server);
      relay(server, client);
    });
    const port = await listen(proxy, { host, port: 0 });
    const setFrozen = (frozen: boolean) => {
      isFrozen = frozen;
      for (const socket of sockets) socket[frozen ? 'pause' : 'resume']();
    };
    return {
      address: `${host}:${port}`,
      freeze: () => setFrozen(true),
      thaw: () => setFrozen(false),
      close() {
        proxy.close();
        for (const socket of sockets) socket.destroy();
      },
    };
  }

  #describeItself() {
    const socket = connect({ host, port: this.port, signal: AbortSignal.timeout(2_000) });
    socket.write('srvr');
    return text(socket);
  }
}
