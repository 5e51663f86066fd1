// The notation of docs/formats.md.
import { verifyEd25519 } from "./ed25519.mjs";
import { digest } from "./sha2.mjs";

/** @typedef {string} Hex Bytes in lower-case hexadecimal, so that +, === and < join and compare them. */

/** Says, in lower case, why a file does not hold. */
export class Refusal extends Error {
  name = "Refusal";
}

/** @type {(condition: unknown, reason: string) => asserts condition} */
export function demand(condition, reason) {
  if (!condition) throw new Refusal(reason);
}

export const ZEROS = "00".repeat(32);
export const MAX_ROOTS = 64;
export const MAX_NAME_BYTES = 128;

/** @type {(bytes: number) => (value: number | bigint) => Hex} */
const unsigned = (bytes) => (value) => value.toString(16).padStart(2 * bytes, "0");
export const [u8, u16, u32, u64] = [1, 2, 4, 8].map(unsigned);

/** @type {(bytes: Uint8Array) => Hex} */
export const toHex = (bytes) => Array.from(bytes, u8).join("");
/** @type {(hex: Hex, index: number) => number} */
export const byteAt = (hex, index) => parseInt(hex.slice(2 * index, 2 * index + 2), 16);

/** @type {(hex: Hex) => Uint8Array} */
export function toBytes(hex) {
  const bytes = new Uint8Array(hex.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = byteAt(hex, i);
  return bytes;
}

/** @type {(text: string) => Hex} */
export const utf8 = (text) => toHex(new TextEncoder().encode(text));
/** @type {(hex: Hex) => Hex} */
export const sized = (hex) => u32(hex.length / 2) + hex;
/** @type {(word: string, version?: number) => Hex} */
export const tag = (word, version = 1) => utf8(`rala/${word}/${version}\0`);
/** @type {(items: Hex[], encodeCount?: (count: number) => Hex) => Hex} */
export const counted = (items, encodeCount = u8) => encodeCount(items.length) + items.join("");
/** @type {(items: (string | number)[]) => boolean} */
export const ascends = (items) => items.every((item, i) => i === 0 || items[i - 1] < item);

/** @type {(hex: Hex) => Promise<Hex>} */
export const hash = async (hex) => toHex(await digest("SHA-256", toBytes(hex)));
/** @type {(key: Hex, message: Hex, signature: Hex) => Promise<boolean>} */
export const isSigned = (key, message, signature) => verifyEd25519(toBytes(key), toBytes(message), toBytes(signature));

/** Takes fields off the front of some bytes, and refuses to pass their end. */
export class Cursor {
  /** @param {Hex} hex */
  constructor(hex) {
    this.rest = hex;
  }

  /** @type {(bytes: number) => Hex} */
  take(bytes) {
    demand(2 * bytes <= this.rest.length, "the bytes end too soon");
    const taken = this.rest.slice(0, 2 * bytes);
    this.rest = this.rest.slice(2 * bytes);
    return taken;
  }

  /** @type {(bytes: number) => number} */
  number(bytes) {
    return parseInt(this.take(bytes), 16);
  }

  /** @type {(count: number) => Hex[]} */
  hashes(count) {
    return Array.from({ length: count }, () => this.take(32));
  }

  /** @type {(maxBytes: number) => string} Takes sized UTF-8. */
  text(maxBytes) {
    const length = this.number(4);
    demand(length <= maxBytes, "a name or a prefix is too long");
    const bytes = toBytes(this.take(length));
    try {
      return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
    } catch {
      throw new Refusal("a name or a prefix is not utf-8");
    }
  }

  finish() {
    demand(!this.rest, "there are bytes left over");
  }
}
