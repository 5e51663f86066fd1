// The members, the spares and those that are out.
import { devnetBar, nodeButtons } from "./controls.mjs";
import { html, section } from "./dom.mjs";
import { byName, nameOf } from "./state.mjs";
import { counted, hash, sentence } from "./text.mjs";

/** @typedef {import("./api.mjs").Member} Member */
/** @typedef {import("./state.mjs").Network} Network */

const ROLES = { replica: "member", observer: "joining", spare: "spare", evicted: "retired" };

/** @type {(member: Member) => import("./dom.mjs").Child} */
function role({ role, accused, retired }) {
  if (!accused) return ROLES[role];
  return html("a", { href: "#proofs", class: "bad" }, role === "evicted" && !retired ? "evicted" : "convicted");
}

/** @type {(member: Member) => string} */
function lag({ lag, reachable }) {
  if (!reachable) return "–";
  return lag ? `${counted(lag, "entry", "entries")} behind` : "up to date";
}

/** @type {(network: Network, member: Member) => Element} */
function row({ status, devnet, names }, member) {
  const node = devnet?.find(({ id }) => id === member.id);
  const isIdle = member.reachable && (member.signing === false || Boolean(member.problem));
  const tone = member.reachable && !isIdle ? "good" : member.role === "evicted" ? "" : "bad";
  const where = member.id === status.id ? "this node" : member.reachable ? "in reach" : node?.pid === 0 ? "stopped" : "out of reach";
  const reach = isIdle ? (member.role === "spare" ? "cannot sign" : "not signing") : where;
  return html("tr", { "data-key": member.id, class: member.role },
    html("th", { scope: "row" }, names.has(member.id) && [html("b", {}, nameOf(member.id)), " "], hash(member.id)),
    html("td", { class: "role" }, role(member)),
    html("td", { class: "reach" },
      html("span", { class: `light ${tone}` }, reach),
      where !== "stopped" && member.problem && html("small", {}, sentence(member.problem)),
      member.copies && html("small", {}, sentence(`two copies ran at once: ${member.copies}`))),
    html("td", { class: "lag" }, lag(member)),
    devnet && html("td", { class: "buttons" }, node && nodeButtons(node, member.role === "replica" && !member.accused)));
}

/** @type {(network: Network) => Element} */
export function members(network) {
  const order = Object.keys(ROLES);
  const sorted = [...network.members].sort((a, b) => order.indexOf(a.role) - order.indexOf(b.role) || byName(a.id, b.id));
  const headings = ["Replica", "Role", "Reach", "Lag"].map((heading) => html("th", { scope: "col" }, heading));
  return section("Replicas", { class: "members" }, html("small", {}, "as this node sees them"),
    html("table", {},
      html("thead", {}, html("tr", {}, headings, network.devnet && html("th", { scope: "col" }, html("span", { class: "unseen" }, "Actions")))),
      html("tbody", {}, sorted.map((member) => row(network, member)))),
    network.devnet && devnetBar());
}
