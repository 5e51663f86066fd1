// The genesis, and what it defines: cards, quorums, approvals and grants.
import { boolean, bytes, integer, list, oneOf, parseJson, record, text } from "./json.mjs";
import { Cursor, counted, hash, isSigned, sized, tag, u8, u32, utf8 } from "./notation.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/**
 * @typedef {object} Network
 * @property {Hex} id
 * @property {"majority" | "two-thirds"} quorum
 * @property {number} threshold
 * @property {number} grantBytes Zero unless writers are listed.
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

const genesisShape = record({
  format: oneOf("rala-genesis"),
  version: oneOf(1n),
  name: text,
  devnet: boolean,
  quorum: oneOf("majority", "two-thirds"),
  writers: oneOf("open", "listed"),
  threshold: integer(255),
  administrators: list(bytes(32), 0, 255),
  replicas: list(cardShape),
  spares: list(cardShape),
  peers: () => undefined, // No part of the network ID, so nothing rests on it.
});

/** @type {(file: Uint8Array) => Promise<Network>} */
export async function readGenesis(file) {
  const { name, devnet, quorum, writers, threshold, administrators, replicas, spares } = genesisShape(parseJson(file), "genesis");
  const id = await hash(
    tag("genesis") + sized(utf8(name)) + sized(utf8(quorum)) + sized(utf8(writers)) + u8(Number(devnet)) + u8(threshold) +
      counted(administrators) + counted(replicas, u32) + counted(spares, u32),
  );
  return { id, quorum, threshold, administrators, replicas, spares, grantBytes: writers === "listed" ? 65 * threshold : 0 };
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
