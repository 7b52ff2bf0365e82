import type { ConnectorContext } from '../../api/connector.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import { openStore } from '../../storage/stores/open.js';

type OpenFolder = (folder: string, s3: ConnectorContext['s3']) => Promise<ObjectStore>;

/** Opens each folder once, so that its S3 connections and credentials are reused. */
export function storeCache(): OpenFolder {
  const stores = new Map<string, Promise<ObjectStore>>();
  return (folder, s3) => {
    const id = JSON.stringify([folder, s3]);
    const store = stores.get(id) ?? openStore(folder, s3);
    stores.set(id, store);
    return store;
  };
}
