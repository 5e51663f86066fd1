// The page: its frame, and which view is in it.
import { acceptDrops } from "./checker.mjs";
import { html, patch } from "./dom.mjs";
import { followWrites } from "./events.mjs";
import { graph } from "./graph.mjs";
import { health, healthBanner } from "./health.mjs";
import { members } from "./members.mjs";
import { objectsView } from "./objects.mjs";
import { proofsView } from "./proofs.mjs";
import { keepFresh, nameOf, state } from "./state.mjs";
import { stored } from "./text.mjs";
import { tokenView } from "./token.mjs";
import { traffic } from "./traffic.mjs";
import { writersView } from "./writers.mjs";

/** @typedef {import("./state.mjs").Network} Network */
/** @typedef {{id: string, title: string, draw: (network: Network) => import("./dom.mjs").Child}} View */

const page = /** @type {HTMLElement} */ (document.getElementById("page"));

/** @type {View[]} */
const VIEWS = [
  { id: "overview", title: "Overview", draw: (network) => [graph(network, page.clientWidth), html("div", { class: "columns" }, members(network), traffic())] },
  { id: "proofs", title: "Proofs", draw: proofsView },
  { id: "objects", title: "Objects", draw: objectsView },
  { id: "writers", title: "Writers", draw: writersView },
];

/** @type {(network: Network, current: View, health: import("./health.mjs").Health) => Element[]} */
const navigation = ({ proofs, genesis, status }, current, { level, word }) => [
  html("nav", { "aria-label": "Views" }, VIEWS.map(({ id, title }) =>
    html("a", { href: `#${id}`, "aria-current": id === current.id && "page" },
      title, id === "proofs" && proofs.length > 0 && [" ", html("span", { class: "count" }, proofs.length)]))),
  html("p", { class: "whereabouts" },
    html("span", { class: "node", title: `Network ${status.network}` }, stored(genesis.name), " / ", html("code", {}, nameOf(status.id))),
    html("span", { class: `light ${level}` }, word)),
];

function draw() {
  const view = VIEWS.find(({ id }) => location.hash === `#${id}`) ?? VIEWS[0];
  const isLocked = state.problem?.status === 401;
  const [network, now] = [isLocked ? undefined : state.network, health()];
  followWrites(view.id === "writers" && !state.problem && !document.hidden ? network : undefined);
  document.title = network ? `${now.word} · ${nameOf(network.status.id)} · Rala` : "Rala";
  patch(page, [
    html("header", { class: "masthead" },
      html("p", { class: "brand" }, html("img", { src: "assets/icon.svg", alt: "", width: 28, height: 28 }), "Rala"),
      network && navigation(network, view, now)),
    html("main", {},
      isLocked ? tokenView() : (view === VIEWS[0] || state.problem || !network) && healthBanner(now),
      network && html("div", { "data-key": view.id, class: state.problem && "stale" }, view.draw(network))),
  ]);
}

for (const event of ["redraw", "hashchange", "resize"]) addEventListener(event, draw);
document.addEventListener("visibilitychange", draw);
acceptDrops();
draw();
keepFresh();
