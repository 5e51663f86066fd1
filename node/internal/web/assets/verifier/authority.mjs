// Whether a listed writer's entry counts, on a network of version 2.
import { checkApproval } from "./administration.mjs";
import { HEADER_BYTES, readCut, readGrant, revocationHeader } from "./header.mjs";
import { bytes, optional, optionalBytes, record } from "./json.mjs";
import { demand, hash } from "./notation.mjs";
import { isCovered } from "./terms.mjs";
import { checkAbsent, checkPresent, pathShape, trieKey } from "./trie.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {import("./genesis.mjs").Network} Network */
/** @typedef {import("./trie.mjs").Path} Path */
/** @typedef {{grant: Hex, approval: Hex, unrevoked?: Path, cut: Hex, cut_present?: Path, in_cut?: Path}} Authority */
/** @typedef {import("./header.mjs").Data & {key: Hex, operations: Hex[]}} Write */
/** @typedef {{root: Hex, administrations: import("./administration.mjs").Administrations}} Value The last certificate's. */

export const authorityShape = record({
  grant: bytes(...HEADER_BYTES),
  approval: optionalBytes(1, Infinity),
  unrevoked: optional(pathShape),
  cut: optionalBytes(...HEADER_BYTES),
  cut_present: optional(pathShape),
  in_cut: optional(pathShape),
});

/** @type {(network: Network, root: Hex, write: Write, holder: Hex, authority: Authority) => Promise<void>} */
async function checkNotVoid(network, root, write, holder, { unrevoked, cut, cut_present: cutPresent, in_cut: inCut }) {
  if (unrevoked) {
    demand(!cut && !cutPresent && !inCut, "an authority has parts of a cut that it does not need");
    return checkAbsent(unrevoked, await trieKey(revocationHeader(network, holder)), root, "the grant's revocation");
  }
  demand(cut && cutPresent && inCut, "an authority shows neither an unrevoked grant nor a cut");
  const end = readCut(network, cut);
  demand(end.holder === holder, "the cut is for another grant");
  await checkPresent(cutPresent, await trieKey(cut), root, "the cut");
  await checkPresent(inCut, write.key, end.root, "the revoked writer's entry");
  demand(write.height < end.size, "the entry was dormant in its cut");
}

/** @type {(network: Network, value: Value, write: Write, authority: Authority) => Promise<string>} Gives the name on the grant. */
export async function checkAuthority(network, value, write, authority) {
  const { holder, key, name, scopes } = readGrant(network, authority.grant);
  demand(write.grant === (await hash(authority.grant)), "the grant is not the one that the entry names");
  demand(write.author === key, "the grant is another key's");
  const isFounding = network.grants.has(authority.grant.slice(2 * HEADER_BYTES[0]));
  if (authority.approval || !isFounding) await checkApproval(network, value.administrations, authority.grant, authority.approval);
  demand(scopes.length > 0, "the grant is read-only");
  demand(write.operations.every((operation) => isCovered(scopes, operation)), "an operation is outside its writer's scopes");
  await checkNotVoid(network, value.root, write, holder, authority);
  return name;
}
