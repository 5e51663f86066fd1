// The headers of entries. Each reader refuses a header that is not valid.
import { readSuccession } from "./administration.mjs";
import { cardId, isApproved, mayWrite } from "./genesis.mjs";
import { Cursor, MAX_NAME_BYTES, MAX_ROOTS, Refusal, ascends, byteAt, demand, hash, isSigned, tag, u8, u64 } from "./notation.mjs";
import { HOLDER_BYTES, readTerms } from "./terms.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {import("./genesis.mjs").Network} Network */
/** @typedef {{kind: number, id: Hex, card?: Hex, office?: import("./administration.mjs").Office}} Mark */
/** @typedef {{parent: Hex[], marks: Mark[]}} Change */
/** @typedef {{height: bigint, author: Hex, operationsRoot: Hex, grant?: Hex, time?: string}} Data Only version 2 has the last two. */

export const HEADER_BYTES = [54, 16384];
export const [ADDED, REMOVED, SPARE, EVICTED, PROMOTED, SUCCESSION] = [1, 2, 4, 8, 16, 32];
export const ADMINISTRATORS_MARKS = ADDED | REMOVED | SPARE | SUCCESSION;
const [CHANGE, DATA, GRANT, REVOCATION, CUT] = [0, 1, 2, 3, 4];
const MAX_MARKS = 64;
const END_OF_TIME_MS = Date.UTC(10_000, 0);

/** @type {(network: Network) => Hex} */
const startOf = (network) => tag("entry", network.version) + network.id;

/** @type {(network: Network, header: Hex, kind: number) => Cursor} */
function open(network, header, kind) {
  const cursor = new Cursor(header);
  demand(cursor.take(45) === startOf(network), "a header is not an entry of this network");
  demand(cursor.number(1) === kind, "a header is of the wrong kind");
  if (kind !== DATA) demand(cursor.take(8) === u64(0), "only data has a height");
  return cursor;
}

/** @type {(header: Hex, cursor: Cursor) => Hex} */
const allBefore = (header, cursor) => header.slice(0, header.length - cursor.rest.length);

/** @type {(unixMs: number) => string | undefined} */
const timeOf = (unixMs) => (unixMs > 0 && unixMs < END_OF_TIME_MS ? new Date(unixMs).toISOString() : undefined);

/** @type {(network: Network, header: Hex) => Promise<Data>} */
export async function readData(network, header) {
  const cursor = open(network, header, DATA);
  const [height, author, , operationsRoot, grant] = [8, 32, 16, 32, network.grantBytes].map((bytes) => cursor.take(bytes));
  const additions = network.version === 2 && { grant: cursor.take(32), time: timeOf(cursor.number(8)) };
  demand(await isSigned(author, allBefore(header, cursor), cursor.rest), "an entry's signature is wrong");
  demand(await mayWrite(network, author, grant), "an entry's grant is wrong");
  return { height: BigInt(`0x${height}`), author, operationsRoot, ...additions };
}

/** @type {(network: Network, header: Hex, cursor: Cursor) => Promise<Mark>} */
async function readMark(network, header, cursor) {
  const kind = cursor.number(1);
  if (kind === ADDED || kind === SPARE) {
    const card = cursor.take(64);
    if (network.version === 2) cursor.text(MAX_NAME_BYTES);
    return { kind, id: await cardId(card), card };
  }
  if (kind === SUCCESSION && network.version === 2) return { kind, office: readSuccession(cursor), id: await hash(header) };
  demand([REMOVED, EVICTED, PROMOTED].includes(kind), "a change has an unknown mark");
  return { kind, id: cursor.take(32) };
}

/** @type {(network: Network, header: Hex) => Promise<Change>} */
export async function readChange(network, header) {
  const cursor = open(network, header, CHANGE);
  const parent = cursor.hashes(cursor.number(1));
  demand(parent.length <= MAX_ROOTS && ascends(parent), "a change's parent is malformed");
  const count = cursor.number(1);
  demand(count >= 1 && count <= MAX_MARKS, "a change has no marks or too many");
  const marks = [];
  while (marks.length < count) marks.push(await readMark(network, header, cursor));
  demand(ascends(marks.map(({ id, kind }) => id + u8(kind))), "a change's marks do not ascend");
  demand(count === 1 || marks.every(({ kind }) => kind <= SPARE), "an eviction, a promotion or a succession is not alone in its change");
  if (network.version === 1 && isAdministered({ parent, marks })) {
    demand(await isApproved(network, allBefore(header, cursor), cursor.rest), "a change is not approved");
  } else {
    cursor.finish();
  }
  return { parent, marks };
}

/** @type {(change: Change) => boolean} */
export const isAdministered = (change) => (change.marks[0].kind & ADMINISTRATORS_MARKS) !== 0;

/** @type {<T>(kind: number, read: (cursor: Cursor) => T) => (network: Network, header: Hex) => T} */
const wholeReader = (kind, read) => (network, header) => {
  const cursor = open(network, header, kind);
  const content = read(cursor);
  cursor.finish();
  return content;
};

export const readGrant = wholeReader(GRANT, readTerms);
const readRevocation = wholeReader(REVOCATION, (cursor) => cursor.take(HOLDER_BYTES));
export const readCut = wholeReader(CUT, (cursor) => ({
  holder: cursor.take(HOLDER_BYTES),
  root: cursor.take(32),
  size: BigInt(`0x${cursor.take(8)}`),
}));

/** @type {(network: Network, holder: Hex) => Hex} */
export const revocationHeader = (network, holder) => startOf(network) + u8(REVOCATION) + u64(0) + holder;

/** @type {(network: Network, header: Hex) => Promise<boolean>} */
export async function isValidHeader(network, header) {
  const readers = network.version === 1 ? [readChange, readData] : [readChange, readData, readGrant, readRevocation, readCut];
  const read = readers[byteAt(header, 45)];
  if (!read) return network.version === 2 && header.startsWith(startOf(network));
  try {
    await read(network, header);
    return true;
  } catch (error) {
    // Any other failure is the verifier's, and must not convict a replica.
    if (error instanceof Refusal) return false;
    throw error;
  }
}
