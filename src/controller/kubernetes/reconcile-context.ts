import type { StoredJob } from './api/objects.js';
import type { Caches } from './caches.js';
import type { OperatorDefaults } from './desired.js';
import type { OperatorEnvironment } from './informer.js';
import type { JobMemory } from './job-memory.js';
import type { RevisionParts } from './revision-parts.js';

/** The context holds what one reconcile of one job works with. */
export interface ReconcileContext extends OperatorEnvironment, OperatorDefaults {
  readonly caches: Caches;
  readonly job: StoredJob;
  readonly parts: readonly RevisionParts[];
  readonly memory: JobMemory;
}
