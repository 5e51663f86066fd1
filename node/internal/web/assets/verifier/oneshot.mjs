// The offences of one-shot instances.
import { cardId, cardShape, mayWrite, peerKey, quorumMargin, replicaKey } from "./genesis.mjs";
import { bytes, list, oneOf, optionalBytes, record, text } from "./json.mjs";
import { ZEROS, ascends, counted, demand, hash, isSigned, sized, tag, utf8 } from "./notation.mjs";
import { CHAIN_BYTES, leafKeyOf } from "./statement.mjs";

/** @typedef {import("./notation.mjs").Hex} Hex */
/** @typedef {import("./genesis.mjs").Network} Network */
/** @typedef {{network: Network, id: Hex, committee: Hex[]}} Instance */
/** @typedef {{client: Hex, digest: Hex, grant: Hex, signature: Hex}} Input */
/** @typedef {{card: Hex, chain: Hex, signature: Hex}} Seal */
/** @typedef {{kind: string, inputs: Input[], acks: Seal[], seal: Seal}} Note */

const sealShape = record({ card: cardShape, chain: optionalBytes(CHAIN_BYTES), signature: bytes(64) });
export const instanceShape = record({ name: text, committee: list(cardShape, 1, 32) });
export const inputShape = record({
  client: bytes(32),
  digest: bytes(32),
  grant: optionalBytes(1, Infinity),
  signature: optionalBytes(64),
});
export const noteShape = record({
  kind: oneOf("proposal", "decision", "ack", "nack"),
  inputs: list(inputShape, 1, 32),
  acks: list(sealShape, 0, 32),
  seal: sealShape,
});

/** @type {(network: Network, instance: {name: string, committee: Hex[]}) => Promise<Instance>} */
async function readInstance(network, { name, committee }) {
  const nameBytes = utf8(name);
  demand(nameBytes && nameBytes.length <= 2 * 128, "the instance's name is empty or too long");
  demand(ascends(await Promise.all(committee.map(cardId))), "the committee does not ascend");
  return { network, committee, id: await hash(tag("instance") + network.id + sized(nameBytes) + counted(committee)) };
}

/** @type {(input: Input) => Hex} */
const identity = (input) => input.client + input.digest;
/** @type {(network: Network, input: Input) => boolean} */
const isComplete = (network, input) => input.signature !== "" && input.grant.length === 2 * network.grantBytes;

/** @type {(instance: Instance, input: Input) => Promise<boolean>} */
const isGenuine = async ({ network, id }, input) =>
  (await isSigned(input.client, tag("input") + network.id + id + identity(input), input.signature)) &&
  mayWrite(network, input.client, input.grant);

/** @type {(instance: Instance, note: Note) => Promise<boolean>} */
async function isSealed({ network, id }, { kind, inputs, acks, seal }) {
  const message =
    tag("note") + network.id + id + sized(utf8(kind)) + seal.card +
    counted(inputs.map((input) => identity(input) + (kind === "ack" ? "" : input.grant + input.signature))) +
    counted(acks.map((ack) => ack.card + ack.chain + ack.signature));
  if (kind === "proposal" || kind === "decision") {
    return replicaKey(seal.card) === ZEROS && !seal.chain && isSigned(peerKey(seal.card), message, seal.signature);
  }
  const leafKey = seal.chain && (await leafKeyOf(seal.chain, seal.card));
  return Boolean(leafKey) && isSigned(leafKey, message, seal.signature);
}

/** @type {(instance: Instance, note: Note, card: Hex) => Promise<void>} */
async function checkNote(instance, note, card) {
  demand(ascends(note.inputs.map((input) => input.client)), "a note's inputs do not ascend");
  for (const input of note.inputs) {
    const isFormed = note.kind === "ack" ? !input.grant && !input.signature : isComplete(instance.network, input);
    demand(isFormed, "a note's input is malformed");
  }
  demand(note.kind === "decision" || note.acks.length === 0, "only a decision has acks");
  demand(note.acks.every((ack) => ack.chain), "a decision's ack has no chain");
  demand(note.seal.card === card, "a note is sealed with another card");
  demand(await isSealed(instance, note), "a note's seal is wrong");
}

/** @type {Record<string, (instance: Instance, proof: {card: Hex, inputs: Input[], notes: Note[]}) => Promise<void>>} */
const CHECKS = {
  async "double-input"(instance, { card, inputs }) {
    demand(inputs[0].digest !== inputs[1].digest, "the inputs have the same digest");
    for (const input of inputs) {
      demand(card === ZEROS + input.client, "an input is another client's");
      demand(isComplete(instance.network, input), "an input is malformed");
      demand(await isGenuine(instance, input), "an input is not genuine");
    }
  },

  async "forged-input"(instance, { notes: [note] }) {
    demand(note.kind !== "ack", "an ack does not vouch for its inputs");
    const genuine = await Promise.all(note.inputs.map((input) => isGenuine(instance, input)));
    demand(genuine.includes(false), "every input is genuine");
  },

  async "false-decision"(instance, { notes: [{ kind, inputs, acks }] }) {
    demand(kind === "decision", "the note is not a decision");
    const signers = new Set();
    for (const seal of acks) {
      if (!instance.committee.includes(seal.card)) continue;
      if (await isSealed(instance, { kind: "ack", inputs, acks: [], seal })) signers.add(seal.card);
    }
    demand(quorumMargin(instance.network, signers.size, instance.committee.length) <= 0, "the decision has a quorum of acks");
  },

  async "conflicting-acks"(_, { notes }) {
    demand(notes.every((note) => note.kind === "ack"), "a note is not an ack");
    const [first, second] = notes.map((note) => note.inputs.map(identity));
    const conflict = first.some((input) => !second.includes(input)) && second.some((input) => !first.includes(input));
    demand(conflict, "one ack has all the inputs of the other");
  },
};

/** @type {(network: Network, proof: any) => Promise<void>} The proof must have the parts of its offence. */
export async function checkOneShot(network, proof) {
  const instance = await readInstance(network, proof.instance);
  for (const note of proof.notes) await checkNote(instance, note, proof.card);
  await CHECKS[proof.offence](instance, proof);
}
