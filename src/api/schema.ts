// These types are the part of Standard Schema 1 (standardschema.dev) that we use, so users need no package
// for it.

/**
 * A schema from zod, Valibot, ArkType or any other Standard Schema library, whose output has the type `T`.
 *
 * @example
 * const order: Schema<{ id: string }> = z.object({ id: z.string() });
 */
export interface Schema<T> {
  /** The interface that Standard Schema 1 defines. The library provides it. */
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => ValidationResult<T> | Promise<ValidationResult<T>>;
    readonly types?: { readonly output: T } | undefined;
  };
}

export type ValidationResult<T> =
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
