// The genesis, and what it defines: cards, quorums, approvals and grants.
import { boolean, bytes, integer, list, oneOf, optional, parseJson, record, text } from "./json.mjs";
import { Cursor, counted, demand, hash, isSigned, sized, tag, u8, u32, utf8 } from "./notation.mjs";
import { termsShape } from "./terms.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/**
 * @typedef {object} Network
 * @property {Hex} id
 * @property {number} version
 * @property {"majority" | "two-thirds"} quorum
 * @property {number} threshold
 * @property {number} grantBytes Zero unless writers are listed, in version 1.
 * @property {boolean} needsAuthority Whether writers are listed, in version 2.
 * @property {Set<Hex>} grants The terms of those in the genesis.
 * @property {Hex[]} administrators
 * @property {Hex[]} replicas Their cards.
 * @property {Hex[]} spares Their cards.
 */

const cardFields = record({ replica_key: bytes(32), peer_key: bytes(32) });

/** @type {import("./json.mjs").Shape} */
export function cardShape(value, where) {
  const card = cardFields(value, where);
  return card.replica_key + card.peer_key;
}

/** @type {(card: Hex) => Hex} */
export const replicaKey = (card) => card.slice(0, 64);
/** @type {(card: Hex) => Hex} */
export const peerKey = (card) => card.slice(64);
/** @type {(card: Hex) => Promise<Hex>} */
export const cardId = (card) => hash(tag("replica") + card);

/** @type {import("./json.mjs").Shape} */
function namesShape(value, where) {
  demand(value instanceof Map, `${where} is not an object`);
  const names = new Map([...value].map(([id, name]) => [bytes(32)(id, where), text(name, where)]));
  demand(names.size === value.size, `${where} repeats a founder`);
  return names;
}

const GENESIS_FIELDS = {
  format: oneOf("rala-genesis"),
  version: oneOf(1n, 2n),
  name: text,
  devnet: boolean,
  quorum: oneOf("majority", "two-thirds"),
  writers: oneOf("open", "listed"),
  threshold: integer(255),
  administrators: list(bytes(32), 0, 255),
  replicas: list(cardShape),
  spares: list(cardShape),
  peers: () => undefined, // No part of the network ID, so nothing rests on it.
};
const VERSION_2_FIELDS = { readers: optional(oneOf("", "open", "listed")), names: optional(namesShape), grants: list(termsShape) };

/** @type {(genesis: {readers?: string, names?: Map<Hex, string>, grants: Hex[]}, founders: Hex[]) => Promise<Hex>} */
async function additionsOf({ readers, names = new Map(), grants }, founders) {
  const inOrder = (await Promise.all(founders.map(cardId))).map((id) => names.get(id) ?? "");
  demand(inOrder.filter(Boolean).length === names.size, "a name in the genesis is empty, or is that of no founder");
  return [readers || "open", ...inOrder].map((word) => sized(utf8(word))).join("") + counted(grants, u32);
}

/** @type {(file: Uint8Array) => Promise<Network>} */
export async function readGenesis(file) {
  const json = parseJson(file);
  const version = json instanceof Map && json.get("version") === 2n ? 2 : 1;
  const genesis = record({ ...GENESIS_FIELDS, ...(version === 2 && VERSION_2_FIELDS) })(json, "genesis");
  const { name, devnet, quorum, writers, threshold, administrators, replicas, spares } = genesis;
  const id = await hash(
    tag("genesis", version) + sized(utf8(name)) + sized(utf8(quorum)) + sized(utf8(writers)) + u8(Number(devnet)) + u8(threshold) +
      counted(administrators) + counted(replicas, u32) + counted(spares, u32) +
      (version === 2 ? await additionsOf(genesis, [...replicas, ...spares]) : ""),
  );
  return {
    id, version, quorum, threshold, administrators, replicas, spares,
    grantBytes: writers === "listed" && version === 1 ? 65 * threshold : 0,
    needsAuthority: writers === "listed" && version === 2,
    grants: new Set(genesis.grants),
  };
}

/**
 * Positive exactly if the signers are a quorum. It is linear, so the margins of disjoint sets add up.
 * @type {(network: Network, signers: number, members: number) => number}
 */
export const quorumMargin = (network, signers, members) =>
  network.quorum === "majority" ? 2 * signers - members : 3 * signers - 2 * members;

/** @type {(network: Network, message: Hex, approval: Hex) => Promise<boolean>} */
export async function isApproved(network, message, approval) {
  if (approval.length !== 2 * 65 * network.threshold) return false;
  const cursor = new Cursor(approval);
  for (let previous = -1; cursor.rest; ) {
    const place = cursor.number(1);
    if (place <= previous || place >= network.administrators.length) return false;
    if (!(await isSigned(network.administrators[place], message, cursor.take(64)))) return false;
    previous = place;
  }
  return true;
}

/** @type {(network: Network, key: Hex, grant: Hex) => Promise<boolean>} */
export const mayWrite = async (network, key, grant) =>
  network.grantBytes === 0 || isApproved(network, tag("grant") + network.id + key, grant);
