// Receipts: certificates from the genesis on, then entries under the last of them.
import { administrationsOf, checkApprovedInOffice } from "./administration.mjs";
import { authorityShape, checkAuthority } from "./authority.mjs";
import { checkQuorums, firstConfiguration, hasJoined, membersOf, periodOf, withChanges } from "./configuration.mjs";
import { HEADER_BYTES, isAdministered, readChange, readData } from "./header.mjs";
import { bytes, integer, list, oneOf, optional, record } from "./json.mjs";
import { Cursor, Refusal, ZEROS, ascends, demand, hash, toBytes, u8 } from "./notation.mjs";
import { checkStatement, statementShape } from "./statement.mjs";
import { branchRoot, checkPresent, pathShape, rootOf, stepsShape, trieKey } from "./trie.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {import("./genesis.mjs").Network} Network */
/** @typedef {Map<Hex, import("./header.mjs").Change>} Changes By trie key. */
/** @typedef {{root: Hex, size: bigint, period: number, members: Hex[], signers: Hex[]}} Certified */
/** @typedef {{bytes: Hex, kind?: string, name?: string, number?: string, value?: Hex}} Operation */
/**
 * @typedef {object} Entry
 * @property {Hex} key
 * @property {string} height
 * @property {Hex} author
 * @property {string} [writer] The name on its grant, if it has one.
 * @property {string} [time] By the author's clock, in RFC 3339, if it gave one.
 * @property {Operation[]} operations
 */
/** @typedef {Omit<Certified, "size"> & {format: "rala-receipt", network: Hex, size: string, entries: Entry[]}} ReceiptFinding */
/**
 * @typedef {object} History What the certificates so far have established.
 * @property {import("./configuration.mjs").Configuration} first
 * @property {Map<Hex, Changes>} byRoot
 * @property {Map<Hex, Changes>} byChangesRoot
 * @property {import("./configuration.mjs").Spend} spend
 */

const MAX_OPERATIONS = 10_000;
const DATA_BIT = 7; // The last of the kind, where the changes part from the data.
// Bases and subsets can cost far more than the file's size suggests. A step is about one mark applied.
const MAX_STEPS = 20_000_000;
const STEPS_TO_HASH_A_CHANGE = 100;
const OPERATION_KINDS = [
  undefined, "set.add", "set.remove", "counter.add", "max.put", "kv.put", "kv.del", "lattice.propose", "agreement.offer",
];
const KINDS_WITH_A_NUMBER = ["counter.add", "max.put", "agreement.offer"];

const CERTIFICATE_FIELDS = {
  statements: list(statementShape, 1),
  changes: list(bytes(...HEADER_BYTES)),
  data_root: bytes(32),
};
const ENTRY_FIELDS = {
  header: bytes(...HEADER_BYTES),
  present: pathShape,
  count: integer(MAX_OPERATIONS),
  indexes: list(integer(MAX_OPERATIONS - 1), 0, MAX_OPERATIONS),
  operations: list(bytes(0, Infinity), 0, MAX_OPERATIONS),
  siblings: list(bytes(32), 0, MAX_OPERATIONS),
};

/** @type {(version: number) => import("./json.mjs").Shape} */
const receiptShape = (version) => record({
  format: oneOf("rala-receipt"),
  version: oneOf(BigInt(version)),
  network: bytes(32),
  certificates: list(record({ ...CERTIFICATE_FIELDS, ...(version === 2 && { approvals: list(bytes(0, Infinity)), steps: stepsShape }) }), 1),
  entries: list(record({ ...ENTRY_FIELDS, ...(version === 2 && { authority: optional(authorityShape) }) }), 1),
});

/** @type {(history: History, roots: Hex[]) => Changes} */
function baseOf(history, roots) {
  const base = new Map();
  for (const root of roots.filter((root) => root !== ZEROS)) {
    const changes = history.byRoot.get(root);
    demand(changes, "a certificate's base is not an earlier certificate");
    history.spend(changes.size);
    for (const [key, change] of changes) base.set(key, change);
  }
  return base;
}

/** @type {(history: History, root: Hex) => Changes} */
function changesWithRoot(history, root) {
  const changes = history.byChangesRoot.get(root);
  demand(changes, "a change's parent is not an earlier certificate");
  history.spend(changes.size);
  return changes;
}

/** @type {(history: History, pending: import("./header.mjs").Change[], base: Changes) => void} */
function checkParents(history, pending, base) {
  for (const root of new Set(pending.flatMap((change) => change.parent))) {
    demand([...changesWithRoot(history, root).keys()].every((key) => base.has(key)), "a change's parent is not in the base");
  }
}

/** @type {(network: Network, history: History, headers: Hex[], approvals: Hex[]) => Promise<void>} */
async function checkApprovals(network, history, headers, approvals) {
  demand(approvals.length === headers.length, "a certificate's changes and approvals differ in number");
  for (const [i, header] of headers.entries()) {
    const change = await readChange(network, header);
    if (!isAdministered(change)) {
      demand(!approvals[i], "an eviction or a promotion has an approval");
      continue;
    }
    const ofParent = change.parent.flatMap((root) => [...changesWithRoot(history, root).values()]);
    await checkApprovedInOffice(network, administrationsOf(network, ofParent), change, header, approvals[i]);
  }
}

/** @type {(changesRoot: Hex, dataRoot: Hex, steps: import("./trie.mjs").Path["steps"]) => Promise<Hex>} */
async function valueRootOf(changesRoot, dataRoot, steps) {
  demand(ascends([...steps.map((step) => step.bit), DATA_BIT]), "a certificate's steps do not ascend to its data");
  if (changesRoot === ZEROS) {
    demand(steps.length === 0, "a certificate has steps and no change");
    return dataRoot;
  }
  let root = dataRoot === ZEROS ? changesRoot : await branchRoot(DATA_BIT, changesRoot, dataRoot);
  for (const { bit, sibling } of [...steps].reverse()) root = await branchRoot(bit, root, sibling);
  return root;
}

/** @type {(network: Network, history: History, certificate: any) => Promise<Certified>} Adds it to the history. */
async function checkCertificate(network, history, { statements, changes: headers, data_root: dataRoot, approvals, steps = [] }) {
  const claims = new Set(statements.map(({ root, size, period, base }) => [root, size, period, ...base].join()));
  demand(claims.size === 1, "a certificate's statements disagree");
  const signers = new Set(statements.map((statement) => statement.replica));
  demand(signers.size === statements.length, "a certificate has a replica twice");
  const { root, size, period } = statements[0];

  const base = baseOf(history, statements[0].base);
  if (network.version === 2) await checkApprovals(network, history, headers, approvals);
  const changes = new Map(base);
  for (const header of headers) {
    const key = await trieKey(header);
    if (!changes.has(key)) changes.set(key, await readChange(network, header));
  }
  const pending = [...changes.values()].slice(base.size);
  history.spend(history.first.size);
  for (const { marks } of changes.values()) history.spend(STEPS_TO_HASH_A_CHANGE + marks.length);

  const changesRoot = await rootOf([...changes.keys()].sort());
  demand(root === (await valueRootOf(changesRoot, dataRoot, steps)), "a certificate's root is not that of its changes and data");

  const before = withChanges(history.first, [...base.values()]);
  const after = withChanges(before, pending);
  const members = membersOf(after).sort();
  demand(members.length > 0, "a certificate's configuration has no member");
  demand(period === periodOf(after, history.first), "a certificate's period is not that of its configuration");
  for (const statement of statements) {
    const replica = after.get(statement.replica);
    demand(replica?.card && hasJoined(replica.kinds), "a certificate's signer is neither added nor promoted");
    await checkStatement(network, statement, replica.card);
  }

  checkParents(history, pending, base);
  checkQuorums(network, before, pending, signers, history.spend);
  history.byRoot.set(root, changes);
  history.byChangesRoot.set(changesRoot, changes);
  return { root, size, period, members, signers: [...signers].sort() };
}

/** @type {(entry: {count: number, indexes: number[], operations: Hex[], siblings: Hex[]}) => Promise<Hex>} */
async function operationsRootOf({ count, indexes, operations, siblings }) {
  demand(indexes.length === operations.length, "an entry's indexes and operations differ in number");
  demand(ascends([...indexes, count]), "an entry's indexes do not ascend below its count");
  let nextOperation = 0;
  let nextSibling = 0;

  /** @type {(start: number, end: number) => Promise<Hex>} */
  async function subtree(start, end) {
    if ((indexes[nextOperation] ?? count) >= end) {
      demand(nextSibling < siblings.length, "an entry has too few siblings");
      return siblings[nextSibling++];
    }
    if (end - start === 1) return hash(u8(0) + operations[nextOperation++]);
    const middle = start + 2 ** (31 - Math.clz32(end - start - 1));
    return hash(u8(1) + (await subtree(start, middle)) + (await subtree(middle, end)));
  }

  const root = await subtree(0, count);
  demand(nextSibling === siblings.length, "an entry has siblings left over");
  return root;
}

/**
 * An operation that does not decode is still in its entry, so it is shown as bytes alone.
 * @type {(operation: Hex) => Operation}
 */
function describeOperation(operation) {
  try {
    const cursor = new Cursor(operation);
    const kind = OPERATION_KINDS[cursor.number(1)];
    demand(kind, "an operation is of an unknown kind");
    const name = new TextDecoder("utf-8", { ignoreBOM: true }).decode(toBytes(cursor.take(cursor.number(4))));
    const number = KINDS_WITH_A_NUMBER.includes(kind) && String(BigInt.asIntN(64, BigInt(`0x${cursor.take(8)}`)));
    return { bytes: operation, kind, name, ...(number && { number }), value: cursor.rest };
  } catch (error) {
    if (error instanceof Refusal) return { bytes: operation };
    throw error;
  }
}

/** @type {(network: Network, certified: Certified & import("./authority.mjs").Value, entry: any) => Promise<Entry>} */
async function checkEntry(network, certified, entry) {
  const key = await trieKey(entry.header);
  await checkPresent(entry.present, key, certified.root);
  const data = await readData(network, entry.header);
  const { height, author, operationsRoot, grant = ZEROS, time } = data;
  demand(height < certified.size, "an entry's height is not below the size");
  demand((await operationsRootOf(entry)) === operationsRoot, "the operations are not the entry's");
  demand(network.needsAuthority === Boolean(entry.authority), "an entry lacks its writer's authority, or has one where none is needed");
  demand(network.needsAuthority || grant === ZEROS, "an entry names a grant, and the network has none");
  const writer = entry.authority && (await checkAuthority(network, certified, { ...data, key, operations: entry.operations }, entry.authority));
  // The root does not bind the count or the indexes, so the finding leaves them out.
  const operations = entry.operations.map(describeOperation);
  return { key, height: String(height), author, ...(writer && { writer }), ...(time && { time }), operations };
}

/** @type {(network: Network, json: unknown) => Promise<ReceiptFinding>} */
export async function verifyReceipt(network, json) {
  // This comes before the shape, since another network may be of another version.
  demand(json instanceof Map && bytes(32)(json.get("network"), "receipt.network") === network.id, "the receipt is for another network");
  const receipt = receiptShape(network.version)(json, "receipt");
  let spent = 0;
  /** @type {History} */
  const history = {
    first: await firstConfiguration(network),
    byRoot: new Map(),
    byChangesRoot: new Map(),
    spend: (steps) => demand((spent += steps) <= MAX_STEPS, "the receipt's changes take too much work to check"),
  };
  let last;
  for (const certificate of receipt.certificates) last = await checkCertificate(network, history, certificate);
  const value = { ...last, administrations: administrationsOf(network, history.byRoot.get(last.root).values()) };
  const entries = [];
  for (const entry of receipt.entries) entries.push(await checkEntry(network, value, entry));
  return { format: receipt.format, network: network.id, ...last, size: String(last.size), entries };
}
