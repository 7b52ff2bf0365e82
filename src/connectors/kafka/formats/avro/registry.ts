import { InputError, messageOf } from '../../../../support/errors.js';
import { ignoreChange, type OnChange } from '../../../../support/field-changes.js';
import { show } from '../../../../support/record-text.js';
import { callRegistry, describeAnswer, fieldOf, registryName, type Answer, type Endpoint } from './http.js';
import { parseSchema } from '../../../avro/parse-schema.js';
import type { Schema } from '../../../avro/schema.js';

/**
 * A schema in the registry that defines a type which yours names.
 *
 * @example
 * const address: SchemaReference = { name: 'shop.Address', subject: 'address', version: 1 };
 */
export interface SchemaReference {
  readonly name: string;
  readonly subject: string;
  readonly version: number;
}

/** In the shape of the REST API. */
export interface SchemaText {
  readonly schema: string;
  readonly references: readonly SchemaReference[];
  /** The references lie in this subject's context, unless they name another. */
  readonly subject: string | undefined;
}

/** The schema that a reference's name stands for, and where it lies. */
interface Fetched {
  readonly place: string;
  readonly schema: string;
}

/** The registry answered, and what it holds is of no use. Asking again would not help. */
export class UnusableSchema extends InputError {}

/** No such subject, version or schema. Any other 404 is from a wrong address, and says nothing of a schema. */
const NOT_FOUND_CODES: readonly unknown[] = [40401, 40402, 40403];
const REFERENCES_MAX = 1_000;

/** The calls of Confluent's REST API that reading and writing need. */
export class Registry {
  readonly #endpoint: Endpoint;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  /** The subject selects a context, in registries that have several. */
  async schemaWithId(id: number, subject: string | undefined): Promise<SchemaText | undefined> {
    const query = subject === undefined ? '' : `?subject=${encodeURIComponent(subject)}`;
    const answer = await this.#find(`/schemas/ids/${id}${query}`);
    return answer && this.#textOf(answer, subject);
  }

  async latestOf(subject: string): Promise<(SchemaText & { readonly id: number }) | undefined> {
    const answer = await this.#find(`${pathOf(subject)}/versions/latest`);
    return answer && { ...this.#textOf(answer, subject), id: this.#idOf(answer) };
  }

  async lookUp(subject: string, text: SchemaText): Promise<number | undefined> {
    const answer = await this.#find(pathOf(subject), requestOf(text));
    return answer && this.#idOf(answer);
  }

  /** Gives the id that it has already, if it was registered before. */
  async register(subject: string, text: SchemaText): Promise<number> {
    const answer = await callRegistry(this.#endpoint, `${pathOf(subject)}/versions`, requestOf(text));
    if (answer.status === 200) return this.#idOf(answer);
    if (answer.status !== 409 && answer.status !== 422) throw this.#refusal(answer);
    const advice =
      answer.status === 409 ? ' Keep it compatible with earlier versions, or set another "subject".' : '';
    throw new InputError(
      `${registryName(this.#endpoint)} refused the schema for the subject ${show(subject)} ` +
        `(${describeAnswer(this.#endpoint, answer)}).${advice}`,
    );
  }

  /** Fetches what the schema refers to, directly or not. */
  async parse(text: SchemaText, onChange: OnChange = ignoreChange): Promise<Schema> {
    const referenced = await this.#fetchReferences(text, new Map(), onChange);
    try {
      return parseSchema(text.schema, referenced);
    } catch (error) {
      throw new UnusableSchema(`the schema is not valid Avro (${messageOf(error)}).`);
    }
  }

  /** As in Confluent's registry, the first reference to a name counts, whichever version a later one gives. */
  async #fetchReferences(
    parent: SchemaText,
    byName: Map<string, Fetched>,
    onChange: OnChange,
  ): Promise<string[]> {
    const texts: string[] = [];
    for (const reference of parent.references) {
      const { name, version } = reference;
      const subject = inContextOf(parent.subject, reference.subject);
      const place = `version ${version} of ${show(subject)}`;
      const first = byName.get(name);
      if (first?.place === place) continue;

      const text = await this.#fetchVersion(subject, version);
      if (!text) throw new UnusableSchema(`the schema refers to ${place}, which the registry lacks.`);
      if (first) {
        if (first.schema !== text.schema) reportTwoVersions(name, first.place, place, onChange);
        continue;
      }
      if (byName.set(name, { place, schema: text.schema }).size > REFERENCES_MAX) {
        throw new UnusableSchema(`the schema refers to more than ${REFERENCES_MAX} others.`);
      }
      texts.push(...(await this.#fetchReferences(text, byName, onChange)), text.schema);
    }
    return texts;
  }

  async #fetchVersion(subject: string, version: number): Promise<SchemaText | undefined> {
    // Old messages outlive the versions that they were written with.
    const answer = await this.#find(`${pathOf(subject)}/versions/${version}?deleted=true`);
    return answer && this.#textOf(answer, subject);
  }

  async #find(path: string, body?: object): Promise<Answer | undefined> {
    const answer = await callRegistry(this.#endpoint, path, body);
    if (answer.status === 200) return answer;
    if (answer.status === 404 && NOT_FOUND_CODES.includes(fieldOf(answer.body, 'error_code')))
      return undefined;
    throw this.#refusal(answer);
  }

  #textOf(answer: Answer, askedSubject: string | undefined): SchemaText {
    const schema = fieldOf(answer.body, 'schema');
    const references = fieldOf(answer.body, 'references') ?? [];
    if (typeof schema !== 'string' || !Array.isArray(references) || !references.every(isReference)) {
      throw this.#refusal(answer);
    }
    const type = fieldOf(answer.body, 'schemaType') ?? 'AVRO';
    if (type !== 'AVRO') throw new UnusableSchema(`the schema is of the type ${show(type)}, and not Avro.`);
    // The registry looks for an id in other contexts too, and then answers with the subject that it found.
    const found = fieldOf(answer.body, 'subject');
    return {
      schema,
      references,
      subject: typeof found === 'string' ? inContextOf(askedSubject, found) : askedSubject,
    };
  }

  #idOf(answer: Answer): number {
    const id = fieldOf(answer.body, 'id');
    if (typeof id !== 'number' || id !== (id | 0) || id < 0) throw this.#refusal(answer);
    return id;
  }

  #refusal(answer: Answer): InputError {
    const [name, said] = [registryName(this.#endpoint), describeAnswer(this.#endpoint, answer)];
    if (answer.status === 401 || answer.status === 403) {
      return new InputError(`${name} denied access (${said}). Check "auth", and what that user may do.`);
    }
    return new InputError(
      `${name} gave an answer that is not of Confluent's API (${said}). Check "registry", also its path.`,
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
  // Servers take these for steps in the path, escaped or not.
  if (/^\.{0,2}$/.test(subject))
    throw new UnusableSchema(`${show(subject)} cannot be the name of a subject.`);
  return `/subjects/${encodeURIComponent(subject)}`;
}

/** Registries from before references refuse the field. */
function requestOf({ schema, references }: SchemaText): object {
  return references.length > 0 ? { schema, references } : { schema };
}
