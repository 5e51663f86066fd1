// The headers of entries. Each reader refuses a header that is not valid.
import { cardId, isApproved, mayWrite } from "./genesis.mjs";
import { Cursor, MAX_ROOTS, Refusal, ascends, byteAt, demand, isSigned, tag, u8, u64 } from "./notation.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {import("./genesis.mjs").Network} Network */
/** @typedef {{kind: number, id: Hex, card?: Hex}} Mark */
/** @typedef {{parent: Hex[], marks: Mark[]}} Change */

export const HEADER_BYTES = [54, 16384];
export const [ADDED, REMOVED, SPARE, EVICTED, PROMOTED] = [1, 2, 4, 8, 16];
export const ADMINISTRATORS_MARKS = ADDED | REMOVED | SPARE;
const [CHANGE, DATA] = [0, 1];
const MAX_MARKS = 64;

/** @type {(network: Network, header: Hex, kind: number) => Cursor} */
function open(network, header, kind) {
  const cursor = new Cursor(header);
  demand(cursor.take(45) === tag("entry") + network.id, "a header is not an entry of this network");
  demand(cursor.number(1) === kind, "a header is of the wrong kind");
  return cursor;
}

/** @type {(header: Hex, cursor: Cursor) => Hex} */
const allBefore = (header, cursor) => header.slice(0, header.length - cursor.rest.length);

/** @type {(network: Network, header: Hex) => Promise<{height: bigint, author: Hex, operationsRoot: Hex}>} */
export async function readData(network, header) {
  const cursor = open(network, header, DATA);
  const [height, author, , operationsRoot, grant] = [8, 32, 16, 32, network.grantBytes].map((bytes) => cursor.take(bytes));
  demand(await isSigned(author, allBefore(header, cursor), cursor.rest), "an entry's signature is wrong");
  demand(await mayWrite(network, author, grant), "an entry's grant is wrong");
  return { height: BigInt(`0x${height}`), author, operationsRoot };
}

/** @type {(cursor: Cursor) => Promise<Mark>} */
async function readMark(cursor) {
  const kind = cursor.number(1);
  if (kind === ADDED || kind === SPARE) {
    const card = cursor.take(64);
    return { kind, id: await cardId(card), card };
  }
  demand([REMOVED, EVICTED, PROMOTED].includes(kind), "a change has an unknown mark");
  return { kind, id: cursor.take(32) };
}

/** @type {(network: Network, header: Hex) => Promise<Change>} */
export async function readChange(network, header) {
  const cursor = open(network, header, CHANGE);
  demand(cursor.take(8) === u64(0), "a change has a height");
  const parent = cursor.hashes(cursor.number(1));
  demand(parent.length <= MAX_ROOTS && ascends(parent), "a change's parent is malformed");
  const count = cursor.number(1);
  demand(count >= 1 && count <= MAX_MARKS, "a change has no marks or too many");
  const marks = [];
  while (marks.length < count) marks.push(await readMark(cursor));
  demand(ascends(marks.map(({ id, kind }) => id + u8(kind))), "a change's marks do not ascend");
  if (marks.every(({ kind }) => kind & ADMINISTRATORS_MARKS)) {
    demand(await isApproved(network, allBefore(header, cursor), cursor.rest), "a change is not approved");
  } else {
    demand(count === 1 && !cursor.rest, "an eviction or a promotion is not alone in its change");
  }
  return { parent, marks };
}

/** @type {(network: Network, header: Hex) => Promise<boolean>} */
export async function isValidHeader(network, header) {
  try {
    await (byteAt(header, 45) === CHANGE ? readChange : readData)(network, header);
    return true;
  } catch (error) {
    // Any other failure is the verifier's, and must not convict a replica.
    if (error instanceof Refusal) return false;
    throw error;
  }
}
