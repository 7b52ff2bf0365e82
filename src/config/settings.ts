export interface S3Settings {
  readonly endpoint?: string;
  readonly region?: string;
  readonly pathStyle?: boolean;
}

/** The spec with every default filled in and durations in milliseconds. */
export interface Settings {
  readonly engine: 'node';
  readonly image?: string;
  readonly job: {
    readonly entry: string;
    readonly configMap?: string;
    readonly params: Readonly<Record<string, string>>;
  };
  readonly parallelism: number;
  readonly maxParallelism: number;
  readonly taskManager: { readonly slots: number };
  readonly storage: { readonly path: string; readonly s3: S3Settings & { readonly credentialsSecret?: string } };
  readonly stateBackend: { readonly type: 'hashmap' };
  readonly checkpoints: {
    readonly interval: number;
    readonly timeout: number;
    readonly minPause: number;
    readonly tolerableFailures: number;
    readonly retain: { readonly count: number };
  };
  readonly restart: { readonly strategy: 'fixed-delay'; readonly attempts: number; readonly delay: number };
}
