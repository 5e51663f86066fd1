// The proofs that the node holds.
import { reasonOf, request } from "./api.mjs";
import { check, checker } from "./checker.mjs";
import { download, html, redraw, section } from "./dom.mjs";
import { deedOf, explain } from "./offences.mjs";
import { nameOf } from "./state.mjs";
import { hash, sentence, short } from "./text.mjs";

/** @typedef {import("./state.mjs").Network} Network */
/** @typedef {{text?: string, proof?: import("./offences.mjs").Proof, failure?: string, asked: Date}} Fetched */

const PAGE = 20;

/** @type {Map<string, Fetched>} By ID. A proof never changes. */
const files = new Map();
let shown = PAGE;

/** @type {(network: Network, id: string) => Fetched} A failure is tried again after the next good poll. */
function fileOf({ heard }, id) {
  const known = files.get(id);
  if (known && !(known.failure && known.asked < heard)) return known;
  /** @type {Fetched} */
  const file = { asked: new Date() };
  files.set(id, file);
  request(`v1/proofs/${id}`)
    .then((text) => Object.assign(file, { text, proof: JSON.parse(text) }))
    .catch((error) => (file.failure = reasonOf(error)))
    .finally(redraw);
  return file;
}

/** @type {(network: Network, accusation: import("./api.mjs").Accusation) => Element} */
function card(network, { id, accused, offence }) {
  const { text, proof, failure } = fileOf(network, id);
  const name = `proof-${short(id)}.json`;
  const role = network.members.find((member) => member.id === accused)?.role;
  return html("article", { class: "proof", "data-key": id },
    html("p", { class: "facts" }, html("span", { class: "tag bad" }, offence), html("span", {}, "proof ", hash(id)),
      role && html("span", {}, role === "evicted" ? "no longer a member" : "not yet evicted")),
    html("h3", {}, `${nameOf(accused)} ${deedOf(offence)}.`),
    proof && explain(proof),
    failure && html("p", { class: "bad" }, sentence(failure)),
    text && html("div", { class: "row" },
      html("button", { type: "button", class: "primary", onclick: () => check([new File([text], name)]) }, "Verify here"),
      html("button", { type: "button", onclick: () => download(name, text) }, "Download")));
}

/** @type {(network: Network) => import("./dom.mjs").Child} */
export function proofsView(network) {
  const { proofs, genesis } = network;
  return [
    html("div", { class: "lead" },
      html("h1", {}, ["Nobody has been caught lying.", "One liar has been caught."][proofs.length] ?? `${proofs.length} liars have been caught.`),
      html("p", {}, "A proof is a file that convicts a liar by its own signatures. Anyone can check it offline, with only ",
        html("button", { type: "button", class: "link", onclick: () => download("genesis.json", genesis.file) }, "the genesis"), ".")),
    html("div", { class: "columns" },
      section("Proofs", {}, html("small", {}, "held by this node"),
        proofs.slice(0, shown).map((accusation) => card(network, accusation)),
        proofs.length > shown && html("button", { type: "button", onclick: () => ((shown += PAGE), redraw()) }, "Show more"),
        proofs.length === 0 && html("p", { class: "empty" }, "There is none.",
          network.devnet && [" ", html("a", { href: "#overview" }, "Make a replica lie"), " to get one."])),
      checker(network)),
  ];
}
