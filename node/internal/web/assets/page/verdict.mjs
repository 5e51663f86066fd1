// What the verifier found.
import { toBytes } from "../verifier/notation.mjs";
import { html } from "./dom.mjs";
import { deedOf } from "./offences.mjs";
import { nameOf, namesOf } from "./state.mjs";
import { byline, counted, encode, hash, listed, sentence, stored } from "./text.mjs";

/** @typedef {import("../verifier/receipt.mjs").ReceiptFinding} ReceiptFinding */
/**
 * @typedef {object} Outcome It has one of these.
 * @property {import("../verifier/proof.mjs").ProofFinding | ReceiptFinding} [finding]
 * @property {string} [refusal] Why the file does not hold.
 * @property {string} [failure] Why there is no verdict.
 */

const SHOWN_OPERATIONS = 10;

/** @type {(operation: import("../verifier/receipt.mjs").Operation & import("./api.mjs").Attribution) => Element} */
function operationRow({ bytes, kind, number, value, writer, time }) {
  if (!kind) return html("li", {}, "an operation that has no effect");
  // The finding's name is decoded loosely, so two names could look the same.
  const name = toBytes(bytes.slice(10, 10 + 2 * parseInt(bytes.slice(2, 10), 16)));
  return html("li", {}, html("span", { class: "tag" }, kind), stored(encode(name)), number && html("code", {}, number),
    value && stored(encode(toBytes(value))), byline({ writer, time }));
}

/** @type {(receipt: ReceiptFinding) => import("./dom.mjs").Child} */
function receiptDetails({ root, signers, entries }) {
  const operations = entries.flatMap(({ operations, author, writer = author, time }) => operations.map((each) => ({ ...each, writer, time })));
  return [
    html("p", {}, `${listed(namesOf(signers))} certified value `, hash(root), `. It holds ${operations.length === 1 ? "this operation" : `these ${counted(operations.length, "operation")}`}:`),
    html("ul", {}, operations.slice(0, SHOWN_OPERATIONS).map(operationRow),
      operations.length > SHOWN_OPERATIONS && html("li", {}, `and ${operations.length - SHOWN_OPERATIONS} more`)),
    html("small", {}, "A receipt does not show that no later write followed."),
  ];
}

/** @type {(outcome?: Outcome) => [string, string, import("./dom.mjs").Child]} The tone, the headline and the rest. */
function describe({ finding, refusal, failure } = {}) {
  if (refusal) return ["bad", "It does not hold.", html("p", {}, sentence(refusal))];
  if (failure) return ["warning", "It could not be checked.", html("p", {}, sentence(failure))];
  if (!finding) return ["", "Checking…", undefined];
  if (finding.format === "rala-receipt") return ["good", "The receipt holds.", receiptDetails(finding)];
  return ["good", "The proof holds.", html("p", {}, `${nameOf(finding.accused)} ${deedOf(finding.offence)}.`)];
}

/** @type {(name: string, outcome?: Outcome) => Element} */
export function verdict(name, outcome) {
  const [tone, headline, details] = describe(outcome);
  return html("article", { class: `verdict ${tone}` }, html("h3", {}, headline), html("small", {}, stored(name)), details);
}
