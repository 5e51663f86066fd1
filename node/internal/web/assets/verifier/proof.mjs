// Proofs of misbehaviour.
import { cardId, cardShape } from "./genesis.mjs";
import { HEADER_BYTES, isValidHeader } from "./header.mjs";
import { bytes, list, oneOf, optional, optionalBytes, record } from "./json.mjs";
import { counted, demand, hash, tag } from "./notation.mjs";
import { checkOneShot, inputShape, instanceShape, noteShape } from "./oneshot.mjs";
import { checkStatement, statementShape } from "./statement.mjs";
import { checkAbsent, checkPresent, pathShape, trieKey } from "./trie.mjs";

/** @typedef {import("./genesis.mjs").Network} Network */
/** @typedef {(network: Network, proof: any) => Promise<void>} Check */
/** @typedef {{format: "rala-proof", network: string, offence: string, accused: string, instance?: string}} ProofFinding */

/** @type {Record<string, {check: Check, parts: Record<string, number>}>} */
const OFFENCES = {
  equivocation: { check: checkEquivocation, parts: { statements: 2, entry: 1, present: 1, absent: 1 } },
  omission: { check: checkOmission, parts: { statements: 1, entry: 1, source: 1, present: 1, absent: 1 } },
  forgery: { check: checkForgery, parts: { statements: 1, entry: 1, present: 1 } },
  "double-input": { check: checkOneShot, parts: { instance: 1, inputs: 2 } },
  "forged-input": { check: checkOneShot, parts: { instance: 1, notes: 1 } },
  "false-decision": { check: checkOneShot, parts: { instance: 1, notes: 1 } },
  "conflicting-acks": { check: checkOneShot, parts: { instance: 1, notes: 2 } },
};

const PART_SHAPES = {
  statements: list(statementShape),
  entry: optionalBytes(...HEADER_BYTES),
  source: optional(record({ root: bytes(32), nonce: optionalBytes(16) })),
  present: optional(pathShape),
  absent: optional(pathShape),
  instance: optional(instanceShape),
  inputs: list(inputShape),
  notes: list(noteShape),
};

const proofShape = record({
  format: oneOf("rala-proof"),
  version: oneOf(1n),
  network: bytes(32),
  offence: oneOf(...Object.keys(OFFENCES)),
  accused: bytes(32),
  card: cardShape,
  ...PART_SHAPES,
});

/** @type {(proof: any) => void} */
function checkParts(proof) {
  const [first, second] = proof.statements;
  const sizesSuffice = proof.offence === "equivocation" && first?.size === second?.size;
  const parts = sizesSuffice ? { statements: 2 } : OFFENCES[proof.offence].parts;
  for (const name of Object.keys(PART_SHAPES)) {
    const count = Array.isArray(proof[name]) ? proof[name].length : Number(Boolean(proof[name]));
    demand(count === (parts[name] ?? 0), `this ${proof.offence} needs ${parts[name] ?? "none"} of "${name}", and has ${count}`);
  }
}

/** @type {Check} */
async function checkEquivocation(_, { statements: [first, second], entry, present, absent }) {
  demand(first.root !== second.root, "the statements have the same root");
  if (first.size === second.size) return;
  demand(first.size < second.size, "the first statement has the larger size");
  const key = await trieKey(entry);
  await checkPresent(present, key, first.root);
  await checkAbsent(absent, key, second.root);
}

/** @type {Check} */
async function checkOmission(network, { statements: [statement], entry, source, present, absent }) {
  if (source.nonce) {
    const proposal = await hash(tag("proposal") + network.id + source.nonce + counted(statement.base) + source.root);
    demand(statement.proposal === proposal, "the statement answers another proposal");
  } else {
    demand(statement.base.includes(source.root), "the source is not in the statement's base");
  }
  const key = await trieKey(entry);
  await checkPresent(present, key, source.root);
  await checkAbsent(absent, key, statement.root);
}

/** @type {Check} */
async function checkForgery(network, { statements: [statement], entry, present }) {
  await checkPresent(present, await trieKey(entry), statement.root);
  demand(!(await isValidHeader(network, entry)), "the entry is valid");
}

/** @type {(network: Network, json: unknown) => Promise<ProofFinding>} */
export async function verifyProof(network, json) {
  const proof = proofShape(json, "proof");
  const { format, offence, accused, card, instance } = proof;
  demand(proof.network === network.id, "the proof is for another network");
  demand(accused === (await cardId(card)), "the card is not that of the accused");
  checkParts(proof);
  for (const statement of proof.statements) await checkStatement(network, statement, card);
  await OFFENCES[offence].check(network, proof);
  return { format, network: network.id, offence, accused, ...(instance && { instance: instance.name }) };
}
