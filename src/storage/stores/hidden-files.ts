// Atomic writes for the stores with real folders, the disk and HDFS. A write goes to
// `.<name>.<id>.unfinished` beside its target, and is renamed once it is durable.
import { randomBytes } from 'node:crypto';
import type { ObjectInfo, StagedObject, StagedWriter, UnfinishedObject } from './object-store.js';

const UNFINISHED_NAME = /^\.(?<name>.+)\.(?<id>[0-9a-f]{16})\.unfinished$/s;

export function newUnfinished(key: string): UnfinishedObject {
  return { key, id: randomBytes(8).toString('hex') };
}

export function hiddenKeyOf({ key, id }: UnfinishedObject): string {
  const [folder, name] = splitKey(key);
  return `${folder}.${name}.${id}.unfinished`;
}

/**
 * A `Walk` yields the files beneath a folder in key order. `wanted` filters the entries directly in the
 * folder.
 */
export type Walk = (folder: string, wanted: (name: string) => boolean) => AsyncIterable<ObjectInfo>;

export async function* listFinished(walk: Walk, prefix: string): AsyncIterable<ObjectInfo> {
  const [folder, start] = splitKey(prefix);
  for await (const file of walk(folder, (name) => name.startsWith(start))) {
    if (!unfinishedAt(file.key)) yield file;
  }
}

export async function* listUnfinished(walk: Walk, prefix: string): AsyncIterable<UnfinishedObject> {
  const [folder, start] = splitKey(prefix);
  for await (const file of walk(folder, (name) => name.startsWith(start) || name.startsWith(`.${start}`))) {
    const unfinished = unfinishedAt(file.key);
    if (unfinished?.key.startsWith(prefix)) yield unfinished;
  }
}

export async function writeHidden(
  writer: StagedWriter,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<StagedObject> {
  try {
    for await (const chunk of chunks) await writer.write(chunk);
    return await writer.finish();
  } catch (error) {
    // The first error is the one to report, and `listUnfinished` finds whatever is left.
    await writer.abort().catch(() => undefined);
    throw error;
  }
}

function unfinishedAt(hiddenKey: string): UnfinishedObject | undefined {
  const [folder, hiddenName] = splitKey(hiddenKey);
  const { name, id } = UNFINISHED_NAME.exec(hiddenName)?.groups ?? {};
  return name && id ? { key: folder + name, id } : undefined;
}

/** Splits `a/b/c` into `a/b/` and `c`. */
function splitKey(key: string): [folder: string, name: string] {
  const nameStart = key.lastIndexOf('/') + 1;
  return [key.slice(0, nameStart), key.slice(nameStart)];
}
