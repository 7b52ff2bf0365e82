// Parses HDFS paths. As in Hadoop, all that follows the host is literal: `%`, `?` and `#` are part of a name.
import { HDFS_TOKEN_VARIABLE } from '../../config/spec/hdfs-fields.js';
import { InputError } from '../../support/errors.js';

const HDFS_URL = /^(?<scheme>hdfs|s?webhdfs):(?:\/\/(?<authority>[^/]*))?(?<folder>\/.*)?$/is;
const HOST_AND_PORT = /^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i;

export interface HdfsPath {
  readonly scheme: string;
  /** `authority` is a host and port, or a nameservice. It is empty in `hdfs:///folder`. */
  readonly authority: string;
  readonly names: readonly string[];
}

export function isHdfsPath(path: string): boolean {
  return /^(hdfs|s?webhdfs):\//i.test(path);
}

export function parseHdfsPath(url: string): HdfsPath {
  const { scheme: written = '', authority = '', folder = '' } = HDFS_URL.exec(url)?.groups ?? {};
  const scheme = written.toLowerCase();
  if (authority.includes('@') || /[?&](delegation|user\.name)=/.test(url)) {
    // The path is not shown, since it may hold a secret.
    throw new InputError(
      `A ${scheme}:// path cannot hold a user or a token. Set storage.hdfs.user or ${HDFS_TOKEN_VARIABLE}.`,
    );
  }
  const isHost = HOST_AND_PORT.test(authority) && URL.canParse(`http://${authority}`);
  if (!isHost && !(scheme === 'hdfs' && authority === '')) {
    throw new InputError(
      `Cannot use ${url}: it names no valid host. Write it as ${scheme}://host:port/folder.`,
    );
  }
  const names = folder.split('/').filter((name) => name !== '');
  if (names.includes('.') || names.includes('..')) {
    throw new InputError(`Cannot use ${url}: HDFS has no "." or ".." folders. Write the path out in full.`);
  }
  return { scheme, authority: authority.toLowerCase(), names };
}

export function formatHdfsPath({ scheme, authority, names }: HdfsPath): string {
  return [`${scheme}://${authority}`, ...names].join('/');
}
