// Configurations, and the rule that a certificate has a quorum whichever of its pending changes take effect.
import { cardId, quorumMargin } from "./genesis.mjs";
import { ADDED, ADMINISTRATORS_MARKS, EVICTED, PROMOTED, REMOVED, SPARE, SUCCESSION } from "./header.mjs";
import { demand } from "./notation.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {import("./genesis.mjs").Network} Network */
/** @typedef {import("./header.mjs").Change} Change */
/** @typedef {Map<Hex, {kinds: number, card?: Hex}>} Configuration By ID; each kind of mark is one bit. */
/** @typedef {(steps: number) => void} Spend Refuses once a receipt has cost too much. */

const MAX_GROUP_CHANGES = 16;

/** @type {(kinds: number) => boolean} */
export const hasJoined = (kinds) => (kinds & (ADDED | PROMOTED)) !== 0;
/** @type {(kinds: number) => boolean} */
const isMember = (kinds) => hasJoined(kinds) && !(kinds & (REMOVED | EVICTED));
/** @type {(configuration: Configuration) => Hex[]} */
export const membersOf = (configuration) => [...configuration.keys()].filter((id) => isMember(configuration.get(id).kinds));

/** @type {(configuration: Configuration, changes: Change[]) => Configuration} */
export function withChanges(configuration, changes) {
  const result = new Map(configuration);
  for (const { kind, id, card } of changes.flatMap((change) => change.marks)) {
    const known = result.get(id);
    result.set(id, { kinds: (known?.kinds ?? 0) | kind, card: card ?? known?.card });
  }
  return result;
}

/** @type {(network: Network) => Promise<Configuration>} */
export async function firstConfiguration(network) {
  const marks = [];
  for (const card of network.replicas) marks.push({ kind: ADDED, id: await cardId(card), card });
  for (const card of network.spares) marks.push({ kind: SPARE, id: await cardId(card), card });
  return withChanges(new Map(), [{ parent: [], marks }]);
}

/** @type {(configuration: Configuration, first: Configuration) => number} */
export function periodOf(configuration, first) {
  let period = 0;
  for (const [id, { kinds }] of configuration) {
    const later = kinds & ~(first.get(id)?.kinds ?? 0);
    for (const kind of [ADDED, REMOVED, SPARE, EVICTED, PROMOTED, SUCCESSION]) {
      if (later & kind) period += kind & ADMINISTRATORS_MARKS ? 65536 : 1;
    }
  }
  return period;
}

/**
 * Splits changes into groups that share no replica.
 * @type {(changes: Change[]) => Change[][]}
 */
function independentGroups(changes) {
  // Changes with the same marks have the same effect, so one stands for all.
  const distinct = new Map(changes.map((change) => [change.marks.map(({ kind, id }) => id + kind).join(), change]));
  const groupOf = new Map();
  for (const change of distinct.values()) {
    const touched = new Set(change.marks.map(({ id }) => groupOf.get(id) ?? []));
    const group = [change, ...[...touched].flat()];
    demand(group.length <= MAX_GROUP_CHANGES, "too many pending changes touch the same replicas");
    for (const { marks } of group) for (const { id } of marks) groupOf.set(id, group);
  }
  return [...new Set(groupOf.values())];
}

/** @type {(network: Network, base: Configuration, pending: Change[], signers: Set<Hex>, spend: Spend) => void} */
export function checkQuorums(network, base, pending, signers, spend) {
  // The least margin over the subsets so far that leave a member, and whether some subset leaves none.
  let least = Infinity;
  let canBeEmpty = true;

  /** @type {(ids: Set<Hex>, group: Change[]) => void} */
  function weigh(ids, group) {
    spend(2 ** group.length * (ids.size + group.flatMap((change) => change.marks).length));
    const start = new Map([...ids].map((id) => [id, base.get(id) ?? { kinds: 0 }]));
    let groupLeast = Infinity;
    let groupCanBeEmpty = false;
    for (let subset = 0; subset < 2 ** group.length; subset++) {
      const members = membersOf(withChanges(start, group.filter((_, i) => (subset >> i) & 1)));
      const margin = quorumMargin(network, members.filter((id) => signers.has(id)).length, members.length);
      if (members.length === 0) groupCanBeEmpty = true;
      else groupLeast = Math.min(groupLeast, margin);
    }
    least = Math.min(least + groupLeast, canBeEmpty ? groupLeast : Infinity, groupCanBeEmpty ? least : Infinity);
    canBeEmpty &&= groupCanBeEmpty;
  }

  const untouched = new Set(base.keys());
  for (const group of independentGroups(pending)) {
    const ids = new Set(group.flatMap((change) => change.marks.map((mark) => mark.id)));
    for (const id of ids) untouched.delete(id);
    weigh(ids, group);
  }
  weigh(untouched, []);
  demand(least > 0, "a certificate's signers are not a quorum");
}
