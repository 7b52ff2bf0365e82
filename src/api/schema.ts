// The part of Standard Schema 1 (standardschema.dev) that is used, so that users need no package for it.

/**
 * A schema from zod, Valibot, ArkType or any other Standard Schema library, which gives values of type `T`.
 *
 * @example
 * const order: Schema<{ id: string }> = z.object({ id: z.string() });
 */
export interface Schema<T> {
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => Verdict<T> | Promise<Verdict<T>>;
    readonly types?: { readonly output: T } | undefined;
  };
}

export type Verdict<T> =
  { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** @internal */
export function isSchema(value: unknown): boolean {
  return (
    typeof (value as Partial<Schema<unknown>> | null | undefined)?.['~standard']?.validate === 'function'
  );
}
