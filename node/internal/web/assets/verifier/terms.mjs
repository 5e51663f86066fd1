// The terms of a grant of version 2, and which operations they cover.
import { boolean, bytes, integer, list, optional, record, text } from "./json.mjs";
import { MAX_NAME_BYTES, ZEROS, counted, demand, sized, u8, u32, utf8 } from "./notation.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {{addOnly: boolean, prefix: Hex}} Scope */
/** @typedef {{holder: Hex, key: Hex, name: string, scopes: Scope[]}} Terms */

export const HOLDER_BYTES = 36;
const MAX_SCOPES = 32;
const MAX_PREFIX_BYTES = 256;
const [SET_ADD, COUNTER_ADD, MAX_PUT, PROPOSE] = [1, 3, 4, 7].map(u8);

const termsFields = record({
  key: bytes(32),
  generation: integer(2 ** 32 - 1),
  name: text,
  scopes: list(record({ prefix: text, add_only: optional(boolean) }), 0, MAX_SCOPES),
});

/** @type {import("./json.mjs").Shape} Gives their bytes. */
export function termsShape(value, where) {
  const { key, generation, name, scopes } = termsFields(value, where);
  return key + u32(generation) + sized(utf8(name)) + counted(scopes.map((scope) => u8(scope.add_only ? 1 : 0) + sized(utf8(scope.prefix))));
}

/** @type {(cursor: import("./notation.mjs").Cursor) => Terms} */
export function readTerms(cursor) {
  const holder = cursor.take(HOLDER_BYTES);
  const key = holder.slice(0, 64);
  demand(key !== ZEROS, "a grant has no key");
  const name = cursor.text(MAX_NAME_BYTES);
  const count = cursor.number(1);
  demand(count <= MAX_SCOPES, "a grant has too many scopes");
  const scopes = Array.from({ length: count }, () => {
    const right = cursor.number(1);
    demand(right <= 1, "a scope has an unknown right");
    return { addOnly: right === 1, prefix: utf8(cursor.text(MAX_PREFIX_BYTES)) };
  });
  return { holder, key, name, scopes };
}

/** @type {(scopes: Scope[], operation: Hex) => boolean} */
export function isCovered(scopes, operation) {
  const kind = operation.slice(0, 2);
  const nameEnd = 10 + 2 * parseInt(operation.slice(2, 10).padEnd(8, "0"), 16);
  const name = nameEnd <= operation.length ? operation.slice(10, nameEnd) : "";
  const number = operation.slice(nameEnd, nameEnd + 16);
  const isAboveZero = number.length === 16 && BigInt.asIntN(64, BigInt(`0x${number}`)) > 0n;
  const onlyAdds = [SET_ADD, MAX_PUT, PROPOSE].includes(kind) || (kind === COUNTER_ADD && isAboveZero);
  return scopes.some(({ addOnly, prefix }) => name.startsWith(prefix) && (onlyAdds || !addOnly));
}
