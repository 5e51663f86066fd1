// Values: sets of trie keys, their roots, and paths in them.
import { bytes, integer, list, optionalBytes, record } from "./json.mjs";
import { ZEROS, ascends, byteAt, demand, hash, u8, u16 } from "./notation.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {{steps: {bit: number, sibling: Hex}[], leaf: Hex}} Path */

const KEY_BITS = 328;

export const stepsShape = list(record({ bit: integer(KEY_BITS - 1), sibling: bytes(32) }), 0, KEY_BITS);
export const pathShape = record({
  steps: stepsShape,
  leaf: optionalBytes(KEY_BITS / 8),
});

/** @type {(header: Hex) => Promise<Hex>} */
export const trieKey = async (header) => header.slice(2 * 45, 2 * 54) + (await hash(header));
/** @type {(key: Hex, bit: number) => boolean} */
const hasBit = (key, bit) => (byteAt(key, bit >> 3) & (0x80 >> (bit & 7))) !== 0;
/** @type {(key: Hex) => Promise<Hex>} */
const leafRoot = (key) => hash(u8(0) + key);
/** @type {(bit: number, left: Hex, right: Hex) => Promise<Hex>} */
export const branchRoot = (bit, left, right) => hash(u8(1) + u16(bit) + left + right);

/** @type {(keys: Hex[]) => Promise<Hex>} The keys must be distinct and sorted. */
export async function rootOf(keys) {
  if (keys.length === 0) return ZEROS;
  if (keys.length === 1) return leafRoot(keys[0]);
  let bit = 0;
  while (hasBit(keys[0], bit) === hasBit(keys.at(-1), bit)) bit++;
  const split = keys.findIndex((key) => hasBit(key, bit));
  return branchRoot(bit, await rootOf(keys.slice(0, split)), await rootOf(keys.slice(split)));
}

/** @type {(path: Path, key: Hex) => Promise<Hex>} */
async function follow({ steps, leaf }, key) {
  if (!leaf) {
    demand(steps.length === 0, "a path has steps and no leaf");
    return ZEROS;
  }
  demand(ascends(steps.map((step) => step.bit)), "a path's bits do not ascend");
  let root = await leafRoot(leaf);
  for (const { bit, sibling } of [...steps].reverse()) {
    root = await (hasBit(key, bit) ? branchRoot(bit, sibling, root) : branchRoot(bit, root, sibling));
  }
  return root;
}

/** @type {(path: Path, key: Hex, root: Hex, what?: string) => Promise<void>} */
export async function checkPresent(path, key, root, what = "the entry") {
  demand(path.leaf === key && (await follow(path, key)) === root, `the path does not show ${what} present`);
}

/** @type {(path: Path, key: Hex, root: Hex, what?: string) => Promise<void>} */
export async function checkAbsent(path, key, root, what = "the entry") {
  demand(path.leaf !== key && (await follow(path, key)) === root, `the path does not show ${what} absent`);
}
