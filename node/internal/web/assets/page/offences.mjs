// What a proof shows, in words.
import { html } from "./dom.mjs";
import { counted, hash, stored } from "./text.mjs";

/**
 * @typedef {object} Proof The parts of a proof file that a person needs.
 * @property {string} offence
 * @property {{root: string, size: number, period: number}[]} [statements]
 * @property {string} [entry]
 * @property {{root: string, nonce?: string}} [source]
 * @property {{name: string}} [instance]
 * @property {{digest: string}[]} [inputs]
 * @property {{kind: string, inputs: unknown[]}[]} [notes]
 */

/** @type {Record<string, {deed: string, rule: string}>} */
const OFFENCES = {
  equivocation: {
    deed: "signed two values, of which neither contains the other",
    rule: "An honest replica’s value only grows, so it could not have signed both.",
  },
  omission: {
    deed: "signed a value that leaves out an entry it was given",
    rule: "An honest replica joins all that it is asked to before it signs.",
  },
  forgery: {
    deed: "signed a value that holds an invalid entry",
    rule: "An honest replica checks every entry against the genesis before it joins it.",
  },
  "double-input": {
    deed: "gave one agreement two different inputs",
    rule: "An honest client gives an instance one input.",
  },
  "forged-input": {
    deed: "passed on an input that no permitted client signed",
    rule: "An honest peer checks each input before it passes it on.",
  },
  "false-decision": {
    deed: "announced a decision that no quorum acknowledged",
    rule: "An honest client decides only once a quorum of the committee has acknowledged.",
  },
  "conflicting-acks": {
    deed: "acknowledged two sets of inputs, of which neither contains the other",
    rule: "An honest replica’s ledger only grows, so it could not have signed both.",
  },
};

/** @type {(offence: string) => string} */
export const deedOf = (offence) => OFFENCES[offence]?.deed ?? `is guilty of ${offence}`;

/** @type {(proof: Proof) => import("./dom.mjs").Child} */
function finding({ offence, entry, source, instance }) {
  if (instance) return ["This was in the one-shot instance ", stored(instance.name), ". "];
  if (source) return [`It lacks an entry of the ${source.nonce ? "proposal" : "certified base"} that the statement names, `, hash(source.root), ". "];
  if (offence !== "equivocation") return "The proof opens the value at that entry. ";
  return entry ? "The smaller has an entry that the larger lacks. " : "They have the same size and different roots. ";
}

/** @type {(title: string, subject: import("./dom.mjs").Child, remark: string) => Element} */
const exhibit = (title, subject, remark) => html("li", {}, html("small", {}, title), html("strong", {}, subject), html("span", {}, remark));

/** @type {(a: {root: string, size: number}, b: {root: string, size: number}) => number} So that each keeps its branch's colour. */
const asInTheGraph = (a, b) => a.size - b.size || (a.root < b.root ? -1 : 1);

/** @type {(proof: Proof) => Element[]} */
export const explain = (proof) => [
  html("ul", { class: "exhibits" },
    proof.statements?.toSorted(asInTheGraph).map(({ root, size, period }) =>
      exhibit("Signed value", hash(root), `${counted(size, "entry", "entries")} · key\u00a0period\u00a0${period}`)),
    proof.inputs?.map(({ digest }) => exhibit("Signed input", hash(digest), "its hash")),
    proof.notes?.map(({ kind, inputs }) => exhibit("Signed note", kind, counted(inputs.length, "input")))),
  html("p", {}, finding(proof), OFFENCES[proof.offence]?.rule),
];
