// Flink's keys for the state backend.
import { OPEN_FILES_MAX, type ROCKSDB_FIELDS } from '../spec/state-backend.js';
import type { FlinkKey } from './key.js';
import { choice, size, wholeNumber, type Reader } from './readers.js';

const openFiles: Reader = {
  expects: wholeNumber.expects,
  read(text, textOf) {
    const reading = wholeNumber.read(text, textOf);
    return reading?.value === -1 ? { value: OPEN_FILES_MAX } : reading;
  },
};

const oneFolder: Reader = {
  expects: 'one folder',
  read: (text) => (/[,;]|:\/(?!\/)/.test(text) ? undefined : { value: text.replace(/^file:\/\//, '') }),
};

function rocksDbKey(name: string, field: (typeof ROCKSDB_FIELDS)[number], reader: Reader): FlinkKey {
  return {
    names: [`state.backend.rocksdb.${name}`],
    field: `stateBackend.${field}`,
    reader,
    onlyWith: ['stateBackend.type', 'rocksdb'],
  };
}

export const BACKEND_KEYS: readonly FlinkKey[] = [
  {
    names: ['state.backend.type', 'state.backend'],
    field: 'stateBackend.type',
    reader: choice(
      {
        hashmap: { value: 'hashmap' },
        rocksdb: { value: 'rocksdb' },
        forst: { error: 'There is no ForSt backend. For state that is larger than memory, use rocksdb.' },
      },
      {
        filesystem: 'hashmap',
        jobmanager: 'hashmap',
        memory: 'hashmap',
        HashMapStateBackendFactory: 'hashmap',
        RocksDBStateBackendFactory: 'rocksdb',
        EmbeddedRocksDBStateBackendFactory: 'rocksdb',
      },
    ),
    note: '`filesystem`, `jobmanager` and `memory` mean `hashmap`.',
  },
  { ...rocksDbKey('block.cache-size', 'blockCacheSize', size), note: 'The size is per TaskManager.' },
  rocksDbKey('writebuffer.size', 'writeBufferSize', size),
  rocksDbKey('writebuffer.count', 'writeBufferCount', wholeNumber),
  rocksDbKey('thread.num', 'backgroundJobs', wholeNumber),
  { ...rocksDbKey('files.open', 'maxOpenFiles', openFiles), note: '`-1` means the maximum.' },
  rocksDbKey('localdir', 'localPath', oneFolder),
];
