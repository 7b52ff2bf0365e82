// This file starts real HDFS clusters on loopback. Anyone may write beneath /open.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { freePorts } from './kafka.js';
import { QUICK_START } from './kafka/java.js';
import { installed } from './tools.js';

type Properties = Record<string, string | number | boolean>;

/** Starts two NameNodes under simple authentication. The first starts as the active one. */
export async function startHdfsPair() {
  const folder = mkdtempSync(join(tmpdir(), 'streamjob-hdfs-'));
  const addresses = (await freePorts('127.0.0.1', 4)).map((port) => `127.0.0.1:${port}`);
  const [web, rpc] = [addresses.slice(0, 2), addresses.slice(2)];
  const server = await launch(folder, ['2'], {
    'fs.defaultFS': 'hdfs://lake',
    'dfs.nameservices': 'lake',
    'dfs.ha.namenodes.lake': 'n0,n1',
    'dfs.namenode.rpc-address.lake.n0': rpc[0]!,
    'dfs.namenode.rpc-address.lake.n1': rpc[1]!,
    'dfs.namenode.http-address.lake.n0': web[0]!,
    'dfs.namenode.http-address.lake.n1': web[1]!,
    'dfs.namenode.shared.edits.dir': `file://${folder}/edits`,
    'dfs.client.failover.proxy.provider.lake':
      'org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider',
    'dfs.datanode.hostname': '127.0.0.1',
  });
  return { ...server, web, rpc };
}

/** Starts one NameNode that accepts only TLS, and only Kerberos or a delegation token. */
export async function startSecureHdfs() {
  const folder = mkdtempSync(join(tmpdir(), 'streamjob-hdfs-'));
  const [webPort, rpcPort, kdcPort] = await freePorts('127.0.0.1', 3);
  const keytab = join(folder, 'keytab');
  const { ca, key } = makeKeyStore(folder);
  const server = await launch(folder, ['1', String(kdcPort)], {
    'fs.defaultFS': `hdfs://localhost:${rpcPort}`,
    'dfs.namenode.https-address': `localhost:${webPort}`,
    'dfs.datanode.https.address': '127.0.0.1:0',
    'dfs.datanode.hostname': 'localhost',
    'dfs.http.policy': 'HTTPS_ONLY',
    'dfs.block.access.token.enable': true,
    'dfs.data.transfer.protection': 'authentication',
    'hadoop.security.authentication': 'kerberos',
    'hadoop.http.authentication.type': 'kerberos',
    'hadoop.http.authentication.kerberos.principal': 'HTTP/localhost@TEST',
    'hadoop.http.authentication.kerberos.keytab': keytab,
    'dfs.web.authentication.kerberos.principal': 'HTTP/localhost@TEST',
    'dfs.namenode.kerberos.principal': 'hdfs/localhost@TEST',
    'dfs.namenode.keytab.file': keytab,
    'dfs.datanode.kerberos.principal': 'hdfs/localhost@TEST',
    'dfs.datanode.keytab.file': keytab,
  });
  return { ...server, web: `localhost:${webPort}`, ca, key };
}

async function launch(folder: string, args: string[], settings: Properties) {
  writeProperties(join(folder, 'core-site.xml'), {
    'hadoop.tmp.dir': folder,
    'dfs.replication': 1,
    'dfs.datanode.address': '127.0.0.1:0',
    'dfs.datanode.http.address': '127.0.0.1:0',
    'dfs.datanode.ipc.address': '127.0.0.1:0',
    'dfs.namenode.datanode.registration.ip-hostname-check': false,
    'dfs.namenode.safemode.extension': 0,
    // The cluster's only DataNode would otherwise be skipped as too busy.
    'dfs.namenode.redundancy.considerLoad': false,
    // Closing a file would often sleep for 400 ms, until its block is reported.
    'dfs.client.block.write.locateFollowingBlock.initial.delay.ms': 10,
    'dfs.client.block.write.locateFollowingBlock.retries': 12,
    ...settings,
  });
  writeFileSync(join(folder, 'hdfs-site.xml'), readFileSync(join(folder, 'core-site.xml')));
  writeFileSync(join(folder, 'log4j.properties'), 'log4j.rootLogger=OFF\n');
  // The jars lack the web pages, but the servers look for the folders.
  for (const name of ['hdfs', 'datanode', 'static'])
    mkdirSync(join(folder, 'webapps', name), { recursive: true });

  const jars = ['hadoop', 'kerby'].map((part) => join(installed(part), '../..', part, 'lib/*'));
  const source = join(import.meta.dirname, 'hdfs/Hdfs.java');
  const child = spawn('java', [...QUICK_START, '-cp', [folder, ...jars].join(':'), source, folder, ...args]);
  let complaints = '';
  child.stderr.on('data', (chunk) => (complaints += chunk));
  const ended = once(child, 'close');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();

  /** The commands are in Hdfs.java. */
  const tell = async (command: string) => {
    child.stdin.write(`${command}\n`);
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      if (line.value.startsWith('answer ')) return line.value.slice('answer '.length);
    }
    await ended;
    throw new Error(`HDFS has ended: ${complaints}`);
  };
  const stop = async () => {
    child.kill('SIGKILL');
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };
  await tell('ready');
  return { tell, stop };
}

/** Creates a key store, and returns its key and its self-signed certificate. */
function makeKeyStore(folder: string) {
  const openssl = (command: string) =>
    execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });
  openssl(
    'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext subjectAltName=DNS:localhost -keyout key.pem -out cert.pem',
  );
  openssl('pkcs12 -export -in cert.pem -inkey key.pem -passout pass:changeit -out keys.p12');
  writeProperties(join(folder, 'ssl-server.xml'), {
    'ssl.server.keystore.location': join(folder, 'keys.p12'),
    'ssl.server.keystore.type': 'pkcs12',
    'ssl.server.keystore.password': 'changeit',
  });
  const read = (name: string) => readFileSync(join(folder, name), 'utf8');
  return { ca: read('cert.pem'), key: read('key.pem') };
}

function writeProperties(file: string, properties: Properties) {
  const entries = Object.entries(properties).map(
    ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`,
  );
  writeFileSync(file, `<configuration>${entries.join('\n')}</configuration>`);
}
