import { InputError, messageOf } from '../../../../support/errors.js';
import { ignoreChange, type OnChange } from '../../../../support/field-changes.js';
import { show } from '../../../../support/record-text.js';
import {
  callRegistry,
  describeResponse,
  fieldOf,
  registryName,
  type RegistryResponse,
  type Endpoint,
} from './http.js';
import { parseSchema } from '../../../avro/parse-schema.js';
import type { Schema } from '../../../avro/schema.js';

/**
 * A schema in the registry that defines a type to which your schema refers.
 *
 * @example
 * const address: SchemaReference = { name: 'shop.Address', subject: 'address', version: 1 };
 */
export interface SchemaReference {
  /** The full name of the type, such as `shop.Address`. */
  readonly name: string;
  /** The subject under which the schema is registered. */
  readonly subject: string;
  /** The version of the subject, counted from 1. */
  readonly version: number;
}

/** A `SchemaText` is an unparsed schema, as the REST API represents it. */
export interface SchemaText {
  readonly schema: string;
  readonly references: readonly SchemaReference[];
  /** The references lie in this subject's context, unless they name another. */
  readonly subject: string | undefined;
}

/**
 * A `FetchedReference` is the schema that a reference's name stands for, with the subject and version that
 * hold it.
 */
interface FetchedReference {
  readonly location: string;
  readonly schema: string;
}

/**
 * An `UnusableSchemaError` says that the registry responded with a schema that cannot be used. A retry would
 * not help.
 */
export class UnusableSchemaError extends InputError {}

/** These codes mean no such subject, version or schema. Any other 404 points to a wrong address. */
const NOT_FOUND_CODES: readonly unknown[] = [40401, 40402, 40403];
const REFERENCES_MAX = 1_000;

/** `Registry` has the requests of Confluent's REST API that reading and writing need. */
export class Registry {
  readonly #endpoint: Endpoint;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  /** The subject selects a context, in registries that have several. */
  async schemaWithId(id: number, subject: string | undefined): Promise<SchemaText | undefined> {
    const query = subject === undefined ? '' : `?subject=${encodeURIComponent(subject)}`;
    const response = await this.#find(`/schemas/ids/${id}${query}`);
    return response && this.#textOf(response, subject);
  }

  async latestOf(subject: string): Promise<(SchemaText & { readonly id: number }) | undefined> {
    const response = await this.#find(`${pathOf(subject)}/versions/latest`);
    return response && { ...this.#textOf(response, subject), id: this.#idOf(response) };
  }

  async lookUp(subject: string, text: SchemaText): Promise<number | undefined> {
    const response = await this.#find(pathOf(subject), requestOf(text));
    return response && this.#idOf(response);
  }

  /** Registers a schema and returns its id, which is the existing one if the schema was registered before. */
  async register(subject: string, text: SchemaText): Promise<number> {
    const response = await callRegistry(this.#endpoint, `${pathOf(subject)}/versions`, requestOf(text));
    if (response.status === 200) return this.#idOf(response);
    if (response.status !== 409 && response.status !== 422) throw this.#errorFor(response);
    const advice =
      response.status === 409 ? ' Keep it compatible with earlier versions, or set another "subject".' : '';
    throw new InputError(
      `${registryName(this.#endpoint)} rejected the schema for the subject ${show(subject)} ` +
        `(${describeResponse(this.#endpoint, response)}).${advice}`,
    );
  }

  /** Parses a schema, after fetching the schemas to which it refers, directly or not. */
  async parse(text: SchemaText, onChange: OnChange = ignoreChange): Promise<Schema> {
    const referenced = await this.#fetchReferences(text, new Map(), onChange);
    try {
      return parseSchema(text.schema, referenced);
    } catch (error) {
      throw new UnusableSchemaError(`the schema is not valid Avro (${messageOf(error)}).`);
    }
  }

  /** As in Confluent's registry, the first reference to a name counts, whichever version a later one gives. */
  async #fetchReferences(
    parent: SchemaText,
    byName: Map<string, FetchedReference>,
    onChange: OnChange,
  ): Promise<string[]> {
    const texts: string[] = [];
    for (const reference of parent.references) {
      const { name, version } = reference;
      const subject = inContextOf(parent.subject, reference.subject);
      const location = `version ${version} of ${show(subject)}`;
      const first = byName.get(name);
      if (first?.location === location) continue;

      const text = await this.#fetchVersion(subject, version);
      if (!text) throw new UnusableSchemaError(`the schema refers to ${location}, which the registry lacks.`);
      if (first) {
        if (first.schema !== text.schema) reportTwoVersions(name, first.location, location, onChange);
        continue;
      }
      if (byName.set(name, { location, schema: text.schema }).size > REFERENCES_MAX) {
        throw new UnusableSchemaError(`the schema refers to more than ${REFERENCES_MAX} others.`);
      }
      texts.push(...(await this.#fetchReferences(text, byName, onChange)), text.schema);
    }
    return texts;
  }

  async #fetchVersion(subject: string, version: number): Promise<SchemaText | undefined> {
    // Old messages outlive the versions that they were written with.
    const response = await this.#find(`${pathOf(subject)}/versions/${version}?deleted=true`);
    return response && this.#textOf(response, subject);
  }

  async #find(path: string, body?: object): Promise<RegistryResponse | undefined> {
    const response = await callRegistry(this.#endpoint, path, body);
    if (response.status === 200) return response;
    if (response.status === 404 && NOT_FOUND_CODES.includes(fieldOf(response.body, 'error_code')))
      return undefined;
    throw this.#errorFor(response);
  }

  #textOf(response: RegistryResponse, requestedSubject: string | undefined): SchemaText {
    const schema = fieldOf(response.body, 'schema');
    const references = fieldOf(response.body, 'references') ?? [];
    if (typeof schema !== 'string' || !Array.isArray(references) || !references.every(isReference)) {
      throw this.#errorFor(response);
    }
    const type = fieldOf(response.body, 'schemaType') ?? 'AVRO';
    if (type !== 'AVRO')
      throw new UnusableSchemaError(`the schema is of the type ${show(type)}, and not Avro.`);
    // The registry looks for an id in other contexts too, and then responds with the subject that it found.
    const found = fieldOf(response.body, 'subject');
    return {
      schema,
      references,
      subject: typeof found === 'string' ? inContextOf(requestedSubject, found) : requestedSubject,
    };
  }

  #idOf(response: RegistryResponse): number {
    const id = fieldOf(response.body, 'id');
    if (typeof id !== 'number' || id !== (id | 0) || id < 0) throw this.#errorFor(response);
    return id;
  }

  #errorFor(response: RegistryResponse): InputError {
    const [name, details] = [registryName(this.#endpoint), describeResponse(this.#endpoint, response)];
    if (response.status === 401 || response.status === 403) {
      return new InputError(`${name} denied access (${details}). Check "auth", and what that user may do.`);
    }
    return new InputError(
      `${name} sent a response that does not match Confluent's API (${details}). Check "registry", also its path.`,
    );
  }
}

export function isReference(value: unknown): value is SchemaReference {
  const hasNames = ['name', 'subject'].every((name) => typeof fieldOf(value, name) === 'string');
  return hasNames && Number.isInteger(fieldOf(value, 'version'));
}

function reportTwoVersions(name: string, first: string, later: string, onChange: OnChange): void {
  const problem = `has a schema that refers to the type ${name} both as ${first} and as ${later}`;
  const rule = "The first counts, as in Confluent's Java client, but its Python client takes the last.";
  onChange([], problem, `${rule} Refer to one version of ${name} throughout.`);
}

/** A subject in a context is written `:.context:subject`, and the context alone may lack the last colon. */
function inContextOf(parent: string | undefined, subject: string): string {
  const [context] = /^:\.[^:]+/.exec(parent ?? '') ?? [];
  return context === undefined || subject.startsWith(':.') ? subject : `${context}:${subject}`;
}

function pathOf(subject: string): string {
  // Servers treat `.` and `..` as relative path segments, whether they are escaped or not.
  if (/^\.{0,2}$/.test(subject))
    throw new UnusableSchemaError(`${show(subject)} cannot be the name of a subject.`);
  return `/subjects/${encodeURIComponent(subject)}`;
}

/** An empty `references` is omitted, since registries that predate references reject the field. */
function requestOf({ schema, references }: SchemaText): object {
  return references.length > 0 ? { schema, references } : { schema };
}
