// The administrations of version 2, and their approvals.
import { Cursor, MAX_ROOTS, ZEROS, ascends, demand, hash, isSigned, tag } from "./notation.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {import("./genesis.mjs").Network} Network */
/** @typedef {import("./header.mjs").Change} Change */
/** @typedef {{replaces: Hex[], threshold: number, administrators: Hex[]}} Office */
/** @typedef {Map<Hex, Office>} Administrations Present and former, by ID. */

const MAX_ADMINISTRATORS = 32;
const MAX_APPROVED = 128;

/** @type {(cursor: Cursor) => Office} */
export function readSuccession(cursor) {
  const replaces = cursor.hashes(cursor.number(1));
  demand(replaces.length >= 1 && replaces.length <= MAX_ROOTS && ascends(replaces), "a succession misnames those that it replaces");
  const threshold = cursor.number(1);
  const administrators = cursor.hashes(cursor.number(1));
  const count = administrators.length;
  demand(threshold >= 1 && threshold <= count && count <= MAX_ADMINISTRATORS, "a succession's threshold or size is out of range");
  demand(new Set([ZEROS, ...administrators]).size === count + 1, "a succession lacks a key, or repeats one");
  return { replaces, threshold, administrators };
}

/** @type {(network: Network, changes: Iterable<Change>) => Administrations} */
export function administrationsOf({ threshold, administrators }, changes) {
  /** @type {Administrations} */
  const all = new Map([[ZEROS, { replaces: [], threshold, administrators }]]);
  for (const { marks: [{ id, office }] } of changes) if (office) all.set(id, office);
  return all;
}

/** @type {(network: Network, all: Administrations, header: Hex, approval: Hex) => Promise<Hex>} Gives the administration's ID. */
export async function checkApproval(network, all, header, approval) {
  demand(approval, "a grant or a change has no approval");
  const cursor = new Cursor(approval);
  const id = cursor.take(32);
  const approved = cursor.hashes(cursor.number(1));
  const message = tag("approval", 2) + network.id + approval.slice(0, approval.length - cursor.rest.length);
  const signatures = Array.from({ length: cursor.number(1) }, () => ({ key: cursor.take(32), signature: cursor.take(64) }));
  cursor.finish();
  demand(approved.length <= MAX_APPROVED && ascends(approved) && ascends(signatures.map(({ key }) => key)), "an approval is malformed");
  demand(approved.includes(await hash(header)), "an approval is of something else");
  const office = all.get(id);
  demand(office, "an approval is by administrators who are not known to have held office");
  const areAdministrators = signatures.every(({ key }) => office.administrators.includes(key));
  demand(areAdministrators && signatures.length >= office.threshold, "an approval lacks the administrators' signatures");
  for (const { key, signature } of signatures) demand(await isSigned(key, message, signature), "a signature in an approval is wrong");
  return id;
}

/** @type {(network: Network, ofParent: Administrations, change: Change, header: Hex, approval: Hex) => Promise<void>} */
export async function checkApprovedInOffice(network, ofParent, change, header, approval) {
  const replaced = new Set([...ofParent.values()].flatMap((office) => office.replaces));
  demand(!replaced.has(await checkApproval(network, ofParent, header, approval)), "a change is approved by administrators who had been replaced");
  const inOffice = [...ofParent.keys()].filter((id) => !replaced.has(id)).sort();
  const { office } = change.marks[0];
  demand(!office || office.replaces.join() === inOffice.join(), "a succession does not replace exactly those in office");
}
