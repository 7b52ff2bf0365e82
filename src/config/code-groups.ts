// Apart from code-settings.ts, so that a job which sets nothing does not load the schema.

/** The parts of the spec that a job's code may set. */
export const CODE_GROUPS = ['checkpoints', 'stateBackend', 'restart'] as const;
