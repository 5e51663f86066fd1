// Key chains, and the statements that they sign.
import { blake2b256 } from "./blake2b.mjs";
import { cardId, replicaKey } from "./genesis.mjs";
import { bigInteger, bytes, integer, list, record } from "./json.mjs";
import { Cursor, MAX_ROOTS, ascends, byteAt, counted, demand, isSigned, tag, toBytes, toHex, u8, u32, u64 } from "./notation.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */

export const CHAIN_BYTES = 1348;
const MAX_REMEMBERED_CHAINS = 1024;
/** @type {Map<Hex, Hex>} Leaf keys by replica key and chain: a chain costs three signatures, and recurs. */
const passedChains = new Map();

export const statementShape = record({
  replica: bytes(32),
  period: integer(2 ** 32 - 1),
  leaf_key: bytes(32),
  root: bytes(32),
  size: bigInteger(2n ** 64n - 1n),
  base: list(bytes(32), 0, MAX_ROOTS),
  proposal: bytes(32),
  signature: bytes(64),
  chain: bytes(CHAIN_BYTES),
});

/** @type {(leaf: Hex, siblings: Hex[], index: number) => Hex} */
const levelRoot = (leaf, siblings, index) =>
  siblings.reduce((root, sibling, i) => toHex(blake2b256(toBytes((index >> i) & 1 ? sibling + root : root + sibling))), leaf);

/**
 * Gives the chain's leaf key if the chain belongs to the card.
 * @type {(chain: Hex, card: Hex) => Promise<Hex | undefined>}
 */
export async function leafKeyOf(chain, card) {
  const memo = replicaKey(card) + chain;
  if (passedChains.has(memo)) return passedChains.get(memo);

  const cursor = new Cursor(chain);
  const period = cursor.take(4);
  const levels = [0, 1, 2, 3].map((level) => {
    const vouch = cursor.take(level < 3 ? 64 : 0);
    const leaf = cursor.take(32);
    return { vouch, leaf, root: levelRoot(leaf, cursor.hashes(8), byteAt(period, level)) };
  });
  if (levels[0].root !== replicaKey(card)) return undefined;
  for (let level = 0; level < 3; level++) {
    const { leaf, vouch } = levels[level];
    if (!(await isSigned(leaf, tag("key-tree") + u8(level) + levels[level + 1].root, vouch))) return undefined;
  }

  if (passedChains.size >= MAX_REMEMBERED_CHAINS) passedChains.clear();
  passedChains.set(memo, levels[3].leaf);
  return levels[3].leaf;
}

/**
 * Refuses a statement that is not by the card.
 * @type {(network: import("./genesis.mjs").Network, statement: any, card: Hex) => Promise<void>}
 */
export async function checkStatement(network, statement, card) {
  const { replica, period, leaf_key: leafKey, root, size, base, proposal, signature, chain } = statement;
  demand(replica === (await cardId(card)), "a statement is another replica's");
  demand(ascends(base), "a statement's base does not ascend");
  demand(chain.startsWith(u32(period)), "a statement's chain is for another period");
  const chainKey = await leafKeyOf(chain, card);
  demand(chainKey, "a statement's chain does not belong to the card");
  demand(chainKey === leafKey, "a statement's chain has another leaf key");
  const message = tag("statement") + network.id + replica + u32(period) + leafKey + root + u64(size) + counted(base) + proposal;
  demand(await isSigned(leafKey, message, signature), "a statement's signature is wrong");
}
