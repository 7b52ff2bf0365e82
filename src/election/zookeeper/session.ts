// Wraps one session with ZooKeeper in promises. The client reconnects by itself, but waits for ever on a
// silent server.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import zookeeper, { type Client, type Exception } from 'node-zookeeper-client';

const { CreateMode, Exception: CODES, State } = zookeeper;

const NO_AUTH = 'NO_AUTH. An ACL keeps this client out. Choose a root path that is open to all.';

interface NodeContent {
  readonly text: string;
  readonly version: number;
}

/** The client's types leave out these members. */
interface Internals {
  readonly connectionManager: { readonly socket?: Socket; pendingBuffer: Buffer | null };
}

type Callback<T> = (error: Error | Exception | null, result: T) => void;

/** A call may never settle, so the caller must set a timeout. */
export class Session {
  readonly #client: Client & Internals;
  #connected: Promise<unknown>;
  #hasEnded = false;

  constructor(servers: string, sessionTimeout: number) {
    this.#client = zookeeper.createClient(servers, { sessionTimeout }) as Client & Internals;
    this.#connected = once(this.#client, 'connected');
    this.#client.on('expired', () => (this.#hasEnded = true));
    this.#client.on('disconnected', () => {
      // Half a response would be taken for the start of the next server's.
      this.#client.connectionManager.pendingBuffer = null;
      this.#connected = once(this.#client, 'connected');
    });
    this.#client.connect();
  }

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  /** Returns the session timeout, which the server may have changed from the requested one. */
  get timeoutMs(): number {
    return this.#client.getSessionTimeout();
  }

  /** Returns undefined if there is no such node. */
  read(path: string): Promise<NodeContent | undefined> {
    return this.#call<NodeContent>([CODES.NO_NODE], (done) =>
      this.#client.getData(path, (error, data: Buffer | undefined, stat) =>
        done(error, { text: data?.toString() ?? '', version: error ? 0 : stat.version }),
      ),
    );
  }

  async children(path: string): Promise<string[]> {
    return (
      (await this.#call<string[]>([CODES.NO_NODE], (done) => this.#client.getChildren(path, done))) ?? []
    );
  }

  /** Returns false if the node is gone or at another version. */
  async write(path: string, text: string, version: number): Promise<boolean> {
    const stat = await this.#call<unknown>([CODES.NO_NODE, CODES.BAD_VERSION], (done) =>
      this.#client.setData(path, Buffer.from(text), version, done),
    );
    return stat !== undefined;
  }

  /**
   * Creates the node and its parents. Existing nodes are only read, since we may have no permission to create
   * beside them.
   */
  async ensure(path: string): Promise<void> {
    if (path === '' || (await this.#call<unknown>([], (done) => this.#client.exists(path, done)))) return;
    await this.ensure(path.slice(0, path.lastIndexOf('/')));
    await this.#call<string>([CODES.NODE_EXISTS], (done) => this.#client.create(path, done));
  }

  /** Creates a node that is deleted when this session ends. The call is idempotent. */
  async createEphemeral(path: string, text: string): Promise<void> {
    await this.#call<string>([CODES.NODE_EXISTS], (done) =>
      this.#client.create(path, Buffer.from(text), CreateMode.EPHEMERAL, done),
    );
  }

  /** Takes the session to the next server of the quorum. */
  tryNextServer(): void {
    // Without an error, the timer of a pending connection would keep running and close the next one.
    this.#client.connectionManager.socket?.destroy(new Error('no response'));
  }

  /** Resolves when the server has ended the session, or at once if there is no server to tell. */
  async close(): Promise<void> {
    const isConnected = this.#client.getState() === State.SYNC_CONNECTED;
    this.#hasEnded = true;
    // The client can only be closed once it has a socket, which it creates in the next tick.
    await new Promise(setImmediate);
    this.#client.close();
    if (isConnected) await once(this.#client, 'disconnected');
    else this.tryNextServer();
  }

  /** Returns undefined for the errors that are expected. */
  async #call<T>(expected: readonly number[], send: (done: Callback<T>) => void): Promise<T | undefined> {
    await this.#connected;
    return new Promise((resolve, reject) =>
      send((error, result) => {
        if (!error) resolve(result);
        else if ('code' in error && expected.includes(error.code)) resolve(undefined);
        else reject(new Error(error.name === 'NO_AUTH' ? NO_AUTH : error.name));
      }),
    );
  }
}
