// A second verifier of proofs and receipts, written from docs/formats.md. It runs in Node.js 20 and in browsers.
import { readGenesis } from "./genesis.mjs";
import { parseJson } from "./json.mjs";
import { Refusal, demand } from "./notation.mjs";
import { verifyProof } from "./proof.mjs";
import { verifyReceipt } from "./receipt.mjs";

export { Refusal };

const MIB = 2 ** 20;

/**
 * Says what a proof or a receipt shows, or rejects with a Refusal. In the result, bytes are hexadecimal, and 64-bit
 * numbers are decimal strings, so that JSON.stringify keeps them.
 * @param {Uint8Array} file
 * @param {Uint8Array} genesis
 * @returns {Promise<import("./proof.mjs").ProofFinding | import("./receipt.mjs").ReceiptFinding>}
 */
export async function verify(file, genesis) {
  demand(file instanceof Uint8Array && genesis instanceof Uint8Array, "the file and the genesis must be bytes");
  demand(file.length <= 32 * MIB, "the file is over 32 mebibytes");
  demand(genesis.length <= MIB, "the genesis is over 1 mebibyte");
  const network = await readGenesis(genesis);
  const json = parseJson(file);
  const format = json instanceof Map && json.get("format");
  if (format === "rala-receipt") return verifyReceipt(network, json);
  demand(format === "rala-proof", "the file is neither a proof nor a receipt");
  demand(file.length <= MIB, "the proof is over 1 mebibyte");
  return verifyProof(network, json);
}
