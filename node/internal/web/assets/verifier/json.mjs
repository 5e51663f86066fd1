// A strict JSON parser that keeps integers exact, and shapes that check what it parsed.
import { Refusal, demand } from "./notation.mjs";

const MAX_DEPTH = 16;
const MAX_VALUES = 2_000_000; // A file of tiny values would otherwise take many times its size in memory.
const MALFORMED = "the json is malformed";
const LITERALS = new Map([["true", true], ["false", false], ["null", null]]);

/** @type {(bytes: Uint8Array) => string} */
function decodeText(bytes) {
  const mark = (bytes[0] << 8) | bytes[1];
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Refusal(`the text is not ${encoding}`);
  }
}

/**
 * Gives objects as Maps and numbers as BigInts. No format has a fraction or a negative number.
 * @type {(bytes: Uint8Array) => unknown}
 */
export function parseJson(bytes) {
  const source = decodeText(bytes);
  const bareWord = /true|false|null|0|[1-9][0-9]{0,19}/y;
  let at = 0;
  let values = 0;

  /** @type {() => string | undefined} */
  function peek() {
    while (at < source.length && " \t\r\n".includes(source[at])) at++;
    return source[at];
  }

  /** @type {(character: string) => boolean} */
  function skip(character) {
    if (peek() !== character) return false;
    at++;
    return true;
  }

  /** @type {() => string} */
  function readString() {
    demand(skip('"'), MALFORMED);
    const start = at - 1;
    while (at < source.length && source[at] !== '"') at += source[at] === "\\" ? 2 : 1;
    try {
      return JSON.parse(source.slice(start, ++at));
    } catch {
      throw new Refusal(MALFORMED);
    }
  }

  /** @type {(closer: string, readItem: () => void) => void} */
  function readUntil(closer, readItem) {
    if (skip(closer)) return;
    do readItem();
    while (skip(","));
    demand(skip(closer), MALFORMED);
  }

  /** @type {(depth: number) => unknown} */
  function readValue(depth) {
    demand(depth <= MAX_DEPTH, "the json is nested too deeply");
    demand(++values <= MAX_VALUES, "the json has too many values");
    if (skip("[")) {
      const items = [];
      readUntil("]", () => items.push(readValue(depth + 1)));
      return items;
    }
    if (skip("{")) {
      const fields = new Map();
      readUntil("}", () => {
        const name = readString();
        demand(skip(":"), MALFORMED);
        demand(!fields.has(name), "the json repeats a field");
        fields.set(name, readValue(depth + 1));
      });
      return fields;
    }
    if (peek() === '"') return readString();
    bareWord.lastIndex = at;
    const word = bareWord.exec(source)?.[0];
    demand(word, MALFORMED);
    at += word.length;
    return LITERALS.has(word) ? LITERALS.get(word) : BigInt(word);
  }

  const value = readValue(0);
  demand(peek() === undefined, MALFORMED);
  return value;
}

/** @typedef {(value: any, where: string) => any} Shape Checks a parsed value and gives its working form. */

/** @type {(type: string) => Shape} */
const typed = (type) => (value, where) => {
  demand(typeof value === type, `${where} is not a ${type}`);
  return value;
};
export const text = typed("string");
export const boolean = typed("boolean");

/** @type {(...choices: unknown[]) => Shape} */
export const oneOf = (...choices) => (value, where) => {
  demand(choices.includes(value), `${where} is not ${choices.join(" or ")}`);
  return value;
};

/** @type {(max: bigint) => Shape} */
export const bigInteger = (max) => (value, where) => {
  demand(typeof value === "bigint" && value <= max, `${where} is not an integer from 0 to ${max}`);
  return value;
};

/** @type {(max: number) => Shape} */
export const integer = (max) => (value, where) => Number(bigInteger(BigInt(max))(value, where));

/** @type {(min: number, max?: number) => Shape} */
export const bytes = (min, max = min) => (value, where) => {
  demand(typeof value === "string" && value.length % 2 === 0 && !/[^0-9a-fA-F]/.test(value), `${where} is not hexadecimal`);
  demand(value.length >= 2 * min && value.length <= 2 * max, `${where} has the wrong length`);
  return value.toLowerCase();
};

/** @type {(shape: Shape) => Shape} */
export const optional = (shape) => (value, where) => (value === undefined || value === null ? undefined : shape(value, where));

/** @type {(min: number, max?: number) => Shape} */
export const optionalBytes = (min, max) => (value, where) => ((value ?? "") === "" ? "" : bytes(min, max)(value, where));

/** @type {(shape: Shape, min?: number, max?: number) => Shape} */
export const list = (shape, min = 0, max = Infinity) => (value, where) => {
  const items = value ?? [];
  demand(Array.isArray(items), `${where} is not a list`);
  demand(items.length >= min, `${where} has too few items`);
  demand(items.length <= max, `${where} has too many items`);
  return items.map((item, i) => shape(item, `${where}[${i}]`));
};

/** @type {(shapes: Record<string, Shape>) => Shape} */
export const record = (shapes) => (value, where) => {
  demand(value instanceof Map, `${where} is not an object`);
  const fields = Object.entries(shapes).map(([name, shape]) => [name, shape(value.get(name), `${where}.${name}`)]);
  for (const name of value.keys()) demand(Object.hasOwn(shapes, name), `${where} has an unknown field`);
  return Object.fromEntries(fields);
};
