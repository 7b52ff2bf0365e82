// This list is apart from code-settings.ts, so that a job that configures nothing does not load the schema.

/** A job's code may set these groups of the spec. */
export const CODE_GROUPS = ['checkpoints', 'stateBackend', 'restart'] as const;
