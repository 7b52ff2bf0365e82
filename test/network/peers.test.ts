import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, createServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { parseCertificate } from '../../src/network/certificate.js';
import { PEER_LIMITS } from '../../src/network/limits.js';
import { listen } from '../../src/network/listen.js';
import { socketTransport } from '../../src/runtime/control/transport.js';
import { certificateFiles, certificateFor, DAY_MS } from '../support/certificates.js';
import { eventually } from '../support/cli.js';
import { companyAuthority, host, idleConnections, mounted, recorded } from './support.js';

const TOKEN = 'open-sesame';
const orders = await certificateFor('orders');

async function startEcho(files) {
  const heard: unknown[] = [];
  const listener = await socketTransport(TOKEN, files).listen({ host, port: 0 }, (connection) =>
    connection.onMessage((message) => {
      heard.push(message);
      connection.send(message);
    }),
  );
  onTestFinished(() => listener.close());
  return { port: listener.port, heard };
}

async function dial(port: number, files, token = TOKEN) {
  const connection = await socketTransport(token, files).connect(
    { host, port },
    new AbortController().signal,
  );
  onTestFinished(() => connection.close());
  let onAnswer: (message: unknown) => void;
  connection.onMessage((message) => onAnswer(message));
  return (message: string) =>
    new Promise((resolve) => {
      onAnswer = resolve;
      connection.send(message);
    });
}

test.each([true, false])('with a certificate (%s), a message cannot be read on the wire', async (hasOne) => {
  const files = hasOne ? mounted(orders).files : undefined;
  const wire = await recorded((await startEcho(files)).port);
  expect(await (await dial(wire.port, files))('a private record')).toBe('a private record');
  expect(wire.bytes().includes('a private record')).toBe(!hasOne);
});

test("another job's certificate, or none, gets nowhere even with the token", async () => {
  const ours = mounted(orders);
  const { port, heard } = await startEcho(ours.files);
  const other = await certificateFor('payments');
  const stranger = mounted(other);
  await expect(dial(port, stranger.files)).rejects.toThrow(/certificate/);
  expect(stranger.warnings).toEqual([expect.stringContaining(`TLS with ${host}:${port} failed`)]);
  await expect(dial(port, mounted({ ...other, ca: other.ca + orders.ca }).files)).rejects.toThrow();
  await expect(dial(port, undefined)).rejects.toThrow();
  expect(ours.warnings).toEqual([
    expect.stringContaining(`The certificate of ${host} was refused`),
    expect.stringContaining('connected without TLS'),
  ]);
  await expect(dial((await startEcho(undefined)).port, ours.files)).rejects.toThrow();
  expect(heard).toEqual([]);
});

test('under a shared CA, another job can neither join nor pass on the proof of the token', async () => {
  const company = companyAuthority();
  const ours = mounted(company.issue('orders')).files;
  const theirs = company.issue('payments');
  const { port, heard } = await startEcho(ours);
  await expect(dial(port, mounted(theirs).files, 'their-token')).rejects.toThrow("this job's token");

  const between = createServer(theirs, (near) => {
    const far = connect({ ...theirs, host, port, checkServerIdentity: () => undefined });
    near
      .on('error', () => far.destroy())
      .pipe(far.on('error', () => near.destroy()))
      .pipe(near);
  });
  onTestFinished(() => void between.close());
  await expect(dial(await listen(between, { host, port: 0 }), ours)).rejects.toThrow("this job's token");
  expect(heard).toEqual([]);

  // Vault issues certificates like this one, whose ca.crt is the intermediate.
  const vault = mounted({ ...company.issue('second'), ca: company.intermediate }).files;
  expect(await (await dial(port, vault))('hello')).toBe('hello');
});

test("with an intermediate as the CA on both sides, its certificates are taken and its root's others are not", async () => {
  const company = companyAuthority();
  const vault = (name: string) => mounted({ ...company.issue(name), ca: company.intermediate });
  const server = vault('first');
  const { port } = await startEcho(server.files);
  expect(await (await dial(port, vault('second').files))('hello')).toBe('hello');

  await expect(dial(port, mounted(company.root).files)).rejects.toThrow();
  expect(server.warnings).toEqual([expect.stringContaining(`The certificate of ${host} was refused`)]);
});

test('new files take effect without a restart: open connections stay, and damaged files are passed over', async () => {
  const server = mounted(
    await certificateFor('orders', { at: Date.now() - 50 * DAY_MS, caKey: orders.caKey }),
  );
  const client = mounted(orders).files;
  const { port } = await startEcho(server.files);
  const open = await dial(port, client);
  const install = (certificate) => {
    for (const [name, text] of Object.entries(certificateFiles(certificate)))
      writeFileSync(join(server.folder, name), text);
  };

  install(await certificateFor('orders', { at: Date.now() - 100 * DAY_MS, caKey: orders.caKey }));
  await eventually(() =>
    dial(port, client).then(
      () => false,
      (error) => error.code === 'CERT_HAS_EXPIRED',
    ),
  );
  expect(server.warnings).toEqual([expect.stringMatching(/tls.crt expired at .* Renew it/)]);

  install(await certificateFor('orders', { caKey: orders.caKey }));
  await eventually(() => dial(port, client));
  writeFileSync(join(server.folder, 'tls.key'), '');
  await eventually(async () => (await dial(port, client)) && server.warnings[1]?.includes('stays in use'));
  expect(await open('still here')).toBe('still here');
});

test.each([true, false])(
  'idle connections make room for a peer (TLS: %s), and leave an open one alone',
  async (tls) => {
    const files = tls ? mounted(orders).files : undefined;
    const { port } = await startEcho(files);
    const early = await dial(port, files);
    await early('proved');
    const idle = await idleConnections(port, PEER_LIMITS.unproved + 20);
    await eventually(() => idle.filter(({ closed }) => closed).length === 20);
    expect(await (await dial(port, files))('late')).toBe('late');
    expect(await early('early')).toBe('early');
  },
);

test('a bad certificate is refused with the part that is wrong', async () => {
  const company = companyAuthority();
  const other = await certificateFor('payments');
  const parse = (pem) => () =>
    parseCertificate({ ...orders, ...pem }, { cert: 'CERT', key: 'KEY', ca: 'CA' });
  expect(parse({ cert: 'hello' })).toThrow('CERT must hold certificates in PEM');
  expect(parse({ ca: orders.ca.replace(/\n.{20}/, '\n') })).toThrow('CA must hold certificates in PEM');
  expect(parse({ key: orders.cert })).toThrow('KEY must hold a private key');
  expect(parse({ key: other.key })).toThrow('KEY is not the key of the first certificate in CERT');
  expect(parse({ ca: other.ca })).toThrow('CERT is not signed by a certificate in CA');
  expect(parse(company.issue('web', 'extendedKeyUsage=serverAuth'))).toThrow(
    'both server auth and client auth',
  );
  expect(parse(company.issue('orders'))()).toMatchObject({ name: 'orders.example' });
});
