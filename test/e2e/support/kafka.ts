// This file starts a real Kafka cluster for one test file. Benchmarks use it too, so it needs no test runner.
import { execFileSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { JavaClient } from './kafka/java-client.js';
import { QUICK_START, startJava } from './kafka/java.js';

export const KAFKA_USER = { username: 'ada', password: 'correct-horse' };

const LISTENERS = ['PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL'] as const;
type Listener = (typeof LISTENERS)[number];

export interface KafkaOptions {
  /** `brokers` is the number of brokers, 1 by default. The first broker is also the controller. */
  readonly brokers?: number;
  /** `host` is an address of this machine, loopback by default. */
  readonly host?: string;
  /** `secured` adds the listeners SSL, which requires a client certificate, SASL_PLAINTEXT and SASL_SSL. */
  readonly secured?: boolean;
  /** These settings are added to server.properties. */
  readonly settings?: Readonly<Record<string, string | number | boolean>>;
  /** The default JVM flags favour a quick start over speed. */
  readonly jvmFlags?: readonly string[];
}

export interface Kafka {
  readonly brokers: string[];
  /** `java` runs Kafka's own clients. Their JVM starts at the first use. */
  readonly java: JavaClient;
  /** If `secured` is set, `pem` holds a self-signed certificate for both brokers and clients. */
  readonly pem: { readonly cert: string; readonly key: string } | undefined;
  brokersOn(listener: Listener): string[];
  /** Kills a broker, by its id from 1, and resolves when it is back. `whileDown` is given its data folder. */
  restart(id: number, whileDown?: (dataFolder: string) => unknown): Promise<void>;
  /** Keeps a broker's process stopped until `during` is done. */
  freeze(id: number, during: () => Promise<unknown>): Promise<void>;
  stop(): Promise<void>;
}

export async function startKafka(options: KafkaOptions = {}): Promise<Kafka> {
  const { brokers: count = 1, host = '127.0.0.1', secured = false, jvmFlags = QUICK_START } = options;
  const folder = mkdtempSync(join(tmpdir(), 'streamjob-kafka-'));
  const ids = Array.from({ length: count }, (_, index) => index + 1);
  const [controllerPort, ...ports] = await freePorts(host, 1 + count * LISTENERS.length);
  const addressOf = (id: number, listener: Listener): string =>
    `${host}:${ports[(id - 1) * LISTENERS.length + LISTENERS.indexOf(listener)]}`;
  const pem = secured ? makeCertificate(folder, host) : undefined;
  const children = new Map<number, ChildProcess>();

  const start = (id: number): Promise<void> => {
    const listeners = LISTENERS.slice(0, secured ? undefined : 1).map(
      (name) => `${name}://${addressOf(id, name)}`,
    );
    const settings = {
      'node.id': id,
      'process.roles': id === 1 ? 'broker,controller' : 'broker',
      listeners: [...listeners, ...(id === 1 ? [`CONTROLLER://${host}:${controllerPort}`] : [])].join(','),
      'controller.quorum.voters': `1@${host}:${controllerPort}`,
      'log.dirs': join(folder, `data-${id}`),
      ...SMALL_CLUSTER,
      ...(secured && securitySettings(folder)),
      ...options.settings,
    };
    const file = join(folder, `${id}.properties`);
    writeFileSync(
      file,
      Object.entries(settings)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(''),
    );
    const child = startJava([...jvmFlags, SAY_WHEN_STARTED], 'Broker', file, ...(secured ? SCRAM_USERS : []));
    children.set(id, child);
    return untilStarted(child);
  };
  const kill = async (id: number): Promise<void> => {
    const child = children.get(id);
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  };

  let java: JavaClient | undefined;
  const brokersOn = (listener: Listener): string[] => ids.map((id) => addressOf(id, listener));
  const stop = async (): Promise<void> => {
    java?.stop();
    await Promise.all(ids.map(kill));
    rmSync(folder, { recursive: true, force: true });
  };
  try {
    await Promise.all(ids.map(start));
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    brokers: brokersOn('PLAINTEXT'),
    get java() {
      return (java ??= new JavaClient(brokersOn('PLAINTEXT')));
    },
    pem,
    brokersOn,
    async restart(id, whileDown) {
      await kill(id);
      await whileDown?.(join(folder, `data-${id}`));
      await start(id);
    },
    async freeze(id, during) {
      children.get(id)?.kill('SIGSTOP');
      await during().finally(() => children.get(id)?.kill('SIGCONT'));
    },
    stop,
  };
}

const SAY_WHEN_STARTED = '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info';

const SMALL_CLUSTER = {
  'controller.listener.names': 'CONTROLLER',
  'listener.security.protocol.map': [
    'CONTROLLER:PLAINTEXT',
    ...LISTENERS.map((name) => `${name}:${name}`),
  ].join(','),
  'auto.create.topics.enable': false,
  'offsets.topic.replication.factor': 1,
  'offsets.topic.num.partitions': 2,
  'transaction.state.log.replication.factor': 1,
  'transaction.state.log.num.partitions': 2,
  'transaction.state.log.min.isr': 1,
  'group.initial.rebalance.delay.ms': 0,
  'log.cleaner.dedupe.buffer.size': 2 ** 21,
  // Tests write old timestamps.
  'log.retention.ms': -1,
};

const SCRAM_USERS = ['256', '512'].flatMap((bits) => [
  '--add-scram',
  `SCRAM-SHA-${bits}=[name=${KAFKA_USER.username},password=${KAFKA_USER.password}]`,
]);

function securitySettings(folder: string): Record<string, string> {
  const security = 'org.apache.kafka.common.security';
  const logins = ['sasl_plaintext', 'sasl_ssl'].flatMap((listener) =>
    Object.entries({
      plain: `plain.PlainLoginModule required user_${KAFKA_USER.username}="${KAFKA_USER.password}"`,
      'scram-sha-256': 'scram.ScramLoginModule required',
      'scram-sha-512': 'scram.ScramLoginModule required',
    }).map(([mechanism, login]): [string, string] => [
      `listener.name.${listener}.${mechanism}.sasl.jaas.config`,
      `${security}.${login};`,
    ]),
  );
  return {
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': join(folder, 'both.pem'),
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': join(folder, 'cert.pem'),
    'listener.name.ssl.ssl.client.auth': 'required',
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
    ...Object.fromEntries(logins),
  };
}

function makeCertificate(folder: string, host: string): { cert: string; key: string } {
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=kafka -keyout key.pem -out cert.pem';
  execFileSync('openssl', [...request.split(' '), '-addext', `subjectAltName=IP:${host}`], {
    cwd: folder,
    stdio: 'pipe',
  });
  const read = (name: string): string => readFileSync(join(folder, name), 'utf8');
  const pem = { cert: read('cert.pem'), key: read('key.pem') };
  writeFileSync(join(folder, 'both.pem'), pem.key + pem.cert);
  return pem;
}

function untilStarted(child: ChildProcess): Promise<void> {
  return new Promise((resolve, reject) => {
    let output = '';
    const hear = (text: Buffer): void => {
      output = (output + text.toString()).slice(-20_000);
      if (output.includes('Kafka Server started')) resolve();
    };
    child.stdout?.on('data', hear);
    child.stderr?.on('data', hear);
    child
      .on('error', reject)
      .on('close', () => reject(new Error(`A Kafka broker did not start:\n${output}`)));
  });
}

export async function freePorts(host: string, count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, host));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}
