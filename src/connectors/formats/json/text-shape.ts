// Learns from samples of JSON text which names its objects have, in which order and spelling. A shape decides
// only which input the generated scanner accepts, and never what that input means.

/** These limits bound the code that input can cause. */
const OBJECT_FIELDS_MAX = 128;
const PARTS_MAX = 1_024;
const DEPTH_MAX = 16;
const VARIANTS_MAX = 8;
const SPELLING_LENGTH_MAX = 256;

/** A token is a string (with the colon that makes it a name), punctuation, or another scalar. */
const TOKEN = /(\s*)(("[^"\\]*(?:\\.[^"\\]*)*")(?:\s*:)?|[[\]{},]|[^\s[\]{},]+)/y;

/** A `ValueShape` holds all that has been met at one place. */
export interface ValueShape {
  hasString?: boolean;
  hasNumber?: boolean;
  /** `hasOtherNumber` is set by a number that is more than digits. */
  hasOtherNumber?: boolean;
  object?: ObjectShape;
  items?: ValueShape;
  /** `isShapeless` is set once the objects or arrays here have proved too varied. */
  isShapeless?: boolean;
}

export interface ObjectShape {
  /** Every sample has some of these fields, in this order. A name may therefore occur several times. */
  readonly fields: FieldShape[];
  /** Each variant lists the fields that one sample had. */
  readonly variants: (readonly FieldShape[])[];
}

export interface FieldShape {
  readonly name: string;
  /** `spelling` is the text from the opening quote to the colon. */
  readonly spelling: string;
  readonly value: ValueShape;
}

export class TextShape {
  readonly root: ValueShape = {};
  hasSpaces = false;
  /** `version` rises whenever a sample calls for a new scanner. */
  version = 0;
  #partCount = 0;
  #text = '';
  #index = 0;

  /** The text must be valid JSON. */
  learn(text: string): void {
    this.#text = text;
    this.#index = 0;
    this.version ||= 1;
    this.#value(this.#next(), this.root, 0);
    this.#text = '';
  }

  #next(): string {
    TOKEN.lastIndex = this.#index;
    const [, spaces, token] = TOKEN.exec(this.#text) as RegExpExecArray;
    this.#index = TOKEN.lastIndex;
    if (spaces !== '' && !this.hasSpaces) {
      this.hasSpaces = true;
      this.version++;
    }
    return token as string;
  }

  #value(token: string, shape: ValueShape, depth: number): void {
    if (token === '{' || token === '[') {
      if (shape.isShapeless) this.#skipRest();
      else if (token === '{') this.#object(shape, depth);
      else this.#array(shape, depth);
    } else if (token.startsWith('"')) shape.hasString = true;
    else if (/^[-\d]/.test(token)) {
      shape.hasNumber = true;
      shape.hasOtherNumber ||= /\D/.test(token);
    }
  }

  #array(shape: ValueShape, depth: number): void {
    if (!shape.items && !this.#addPart(depth)) return this.#giveUp(shape);
    shape.items ??= {};
    for (let token = this.#next(); token !== ']'; token = this.#next()) {
      if (token !== ',') this.#value(token, shape.items, depth + 1);
    }
  }

  #object(shape: ValueShape, depth: number): void {
    if (!shape.object && !this.#addPart(depth)) return this.#giveUp(shape);
    const { fields, variants } = (shape.object ??= { fields: [], variants: [] });
    const present: FieldShape[] = [];
    let position = 0;
    for (let token = this.#next(); token !== '}'; token = this.#next()) {
      if (token === ',') continue;
      const found = fields.findIndex(({ spelling }, index) => index >= position && spelling === token);
      if (found === -1) {
        const name = JSON.parse(token.slice(0, -1)) as string;
        const fits = fields.length < OBJECT_FIELDS_MAX && token.length <= SPELLING_LENGTH_MAX;
        // A spelling never holds a line break, so that a scanner stays within its line.
        const isUsable = name !== '__proto__' && !/[\r\n]/.test(token);
        if (!fits || !isUsable || !this.#addPart(depth)) return this.#giveUp(shape);
        // The spelling is copied, since a slice would keep the whole sample alive.
        fields.splice(position, 0, { name, spelling: Buffer.from(token).toString(), value: {} });
      } else position = found;
      const field = fields[position++] as FieldShape;
      present.push(field);
      this.#value(this.#next(), field.value, depth + 1);
    }
    const isSame = (variant: readonly FieldShape[]): boolean =>
      variant.length === present.length && variant.every((field, index) => field === present[index]);
    if (variants.length < VARIANTS_MAX && !variants.some(isSame)) variants.push(present);
  }

  #addPart(depth: number): boolean {
    if (this.#partCount === PARTS_MAX || depth === DEPTH_MAX) return false;
    this.#partCount++;
    this.version++;
    return true;
  }

  /** The root keeps its shape, since the plain path is the quickest way to read a whole value without one. */
  #giveUp(shape: ValueShape): void {
    this.#skipRest();
    if (shape === this.root) return;
    shape.isShapeless = true;
    this.version++;
  }

  #skipRest(): void {
    for (let depth = 1; depth > 0;) {
      const token = this.#next();
      if (token === '{' || token === '[') depth++;
      else if (token === '}' || token === ']') depth--;
    }
  }
}
