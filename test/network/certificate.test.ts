import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { dateProblem } from '../../src/network/certificate.js';
import { socketTransport } from '../../src/runtime/control/transport.js';
import { certificateFiles, certificateFor, DAY_MS } from '../support/certificates.js';
import { companyAuthority, host, mounted, selfSigned } from './support.js';

const orders = await certificateFor('orders');

function letFilesBeReadAgain(): void {
  const spy = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 2_000);
  onTestFinished(() => spy.mockRestore());
}

test.each([
  ['Windows line ends', (text: string) => text.replaceAll('\n', '\r\n')],
  ['no line end between certificates', (text: string) => text.replaceAll('-----\n-----', '----------')],
])('files with %s work, and are parsed only once', async (_how, rewrite) => {
  const { cert, key, ca } = companyAuthority().issue('orders');
  const { files } = mounted({ cert: rewrite(cert), key: rewrite(key), ca: rewrite(orders.ca + ca) });
  const transport = socketTransport('open-sesame', files);
  const listener = await transport.listen({ host, port: 0 }, (connection) => connection.close());
  onTestFinished(() => listener.close());
  (await transport.connect({ host, port: listener.port }, new AbortController().signal)).close();

  const { current } = files;
  letFilesBeReadAgain();
  expect(files.current).toBe(current);
});

test('a key that is too weak for TLS is refused at the start, and passed over as a renewal', () => {
  const weak = selfSigned('rsa:512');
  expect(() => mounted(weak)).toThrow(/tls.crt cannot be used for TLS .*key too small/);

  const { folder, files, warnings } = mounted(orders);
  for (const [name, text] of Object.entries(certificateFiles(weak))) writeFileSync(join(folder, name), text);
  letFilesBeReadAgain();
  expect(files.current.name).toBe('orders.shop.svc');
  expect(warnings).toEqual([expect.stringMatching(/stays in use.*key too small/)]);
});

test('an expired CA is named, since the certificate itself looks valid', async () => {
  const old = await certificateFor('orders', { at: Date.now() - 4_000 * DAY_MS, caKey: orders.caKey });
  expect(mounted({ ...orders, ca: old.ca }).warnings).toEqual([
    expect.stringMatching(/tls.crt depends on the CA "O=shop, CN=StreamJob CA of orders", which expired at/),
  ]);
  expect(dateProblem(mounted(old).files.current, Date.now())).toMatch(/^expired at .* Renew it/);
});
