// Who may write what, and who decides that.
import { list, reasonOf } from "./api.mjs";
import { html, redraw, section } from "./dom.mjs";
import { latestWrites } from "./events.mjs";
import { counted, hash, number, sentence, stored } from "./text.mjs";

/** @typedef {import("./api.mjs").Writer} Writer */
/** @typedef {import("./api.mjs").Status} Status */
/** @typedef {import("./dom.mjs").Child} Child */
/** @typedef {import("./state.mjs").Network} Network */

const PAGE = 100;

/** @type {{root?: string, asked?: Date, isBusy?: boolean, writers?: Writer[], failure?: string}} */
const known = {};
let shown = PAGE;

/** @type {(a: Writer, b: Writer) => number} */
const inOrder = (a, b) => Number(a.revoked) - Number(b.revoked) || a.name.localeCompare(b.name, "en", { numeric: true });

/** @type {(network: Network) => Promise<void>} It asks again once the value has changed or, after a failure, at the next good poll. */
async function keepUp({ status, heard }) {
  const isDue = known.failure ? known.asked !== heard : known.root !== status.root;
  if (known.isBusy || !isDue) return;
  Object.assign(known, { root: status.root, asked: heard, isBusy: true });
  try {
    Object.assign(known, { writers: (await list("v1/writers")).sort(inOrder), failure: undefined });
  } catch (error) {
    known.failure = reasonOf(error);
  }
  known.isBusy = false;
  redraw();
}

/** @type {(scope: import("./api.mjs").Scope) => Element} */
const right = ({ prefix, add_only: addOnly }) =>
  html("li", {}, addOnly ? "only add " : "write ", prefix ? ["under ", stored(prefix)] : "anywhere");

/** @type {(writer: Writer) => Element} */
const row = ({ name, key, generation, scopes, revoked, evicted }) =>
  html("tr", { class: revoked && "revoked" },
    html("th", { scope: "row" },
      name && html("b", {}, stored(name)),
      html("small", {}, hash(key), generation > 0 && ` · generation\u00a0${generation}`)),
    html("td", {}, scopes.length === 0 ? "only read" : html("ul", {}, scopes.map(right))),
    html("td", {}, html("span", { class: `light ${revoked ? "bad" : "good"}` }, evicted ? "evicted" : revoked ? "revoked" : "in force")));

/** @type {() => Element} */
function grants() {
  const { writers, failure } = known;
  const headings = ["Writer", "May", "State"].map((heading) => html("th", { scope: "col" }, heading));
  return section("Grants", { class: "grants" }, html("small", {}, "as this node has learnt them"),
    failure && html("p", { class: "empty bad" }, sentence(failure)),
    writers?.length === 0 && html("p", { class: "empty" }, "There is none yet. ", html("code", {}, "rala admin grant"), " makes one."),
    writers && writers.length > 0 &&
      html("table", {}, html("thead", {}, html("tr", {}, headings)), html("tbody", {}, writers.slice(0, shown).map(row))),
    writers && writers.length > shown && html("div", { class: "row pager" },
      html("small", {}, `${number(shown)} of ${counted(writers.length, "grant")}`),
      html("button", { type: "button", onclick: () => ((shown += PAGE), redraw()) }, "Show more")));
}

/** @type {(administration: import("./api.mjs").Administration) => Element} */
const office = ({ id, threshold, administrators }) =>
  html("div", { class: "office", "data-key": id },
    html("p", {}, `${threshold} of ${counted(administrators.length, "key")} must sign. `,
      /^0+$/.test(id) ? "The genesis names them." : ["Succession ", hash(id), " named them."]),
    html("ul", { class: "row" }, administrators.map((key) => html("li", {}, hash(key)))));

/** @type {(status: Status) => Element} */
const administrators = ({ administrations }) =>
  section("Administrators", { class: "administrators" }, html("small", {}, "in office"),
    administrations.length > 1 &&
      html("p", { class: "bad" }, "Successions have raced, so each of these sets can act alone. One more succession replaces them all."),
    administrations.map(office));

/** @type {(writers: Writer[]) => string} Grants of one name are one writer. */
function tally(writers) {
  /** @type {(some: Writer[]) => number} */
  const count = (some) => new Set(some.map(({ name, key }) => (name ? `name ${name}` : key))).size;
  const inForce = count(writers.filter((writer) => !writer.revoked));
  const revoked = count(writers) - inForce;
  const rest = revoked > 0 ? `, and ${number(revoked)} ${revoked === 1 ? "is" : "are"} revoked` : "";
  return `${counted(inForce, "writer has", "writers have")} a grant${rest}.`;
}

/** @type {(status: Status) => [string, string]} The headline, and the rest. */
function summary({ version, writers, readers }) {
  const reading = readers === "listed" ? "Only members, spares and those with a grant may read." : "Anyone who reaches a node may read.";
  const wayOver = "This network is of version 1, which has no scopes, names or revocations. To get them, export its data into a new network.";
  if (writers === "open") return ["Anyone may write.", version > 1 ? `Each write is signed by its author’s key. ${reading}` : wayOver];
  if (version === 1) return ["Whoever holds a grant may write anything.", `Only its holder has each grant, so no node can list them. ${wayOver}`];
  return [known.writers ? tally(known.writers) : "Asking the node…", `What a writer wrote before its revocation stays. ${reading}`];
}

/** @type {(network: Network) => Child} */
export function writersView(network) {
  const { status } = network;
  const hasGrants = status.version > 1 && status.writers === "listed";
  if (hasGrants) keepUp(network);
  const [headline, detail] = summary(status);
  return [
    html("div", { class: "lead" }, html("h1", {}, headline), html("p", {}, detail)),
    html("div", { class: "columns" },
      hasGrants ? grants() : latestWrites(),
      html("div", { class: "stack" }, administrators(status), hasGrants && latestWrites())),
  ];
}
