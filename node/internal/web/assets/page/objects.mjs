// The browser for the objects.
import { catalogue, findNames, namesFound } from "./catalogue.mjs";
import { html, redraw, section } from "./dom.mjs";
import { listing, open } from "./listing.mjs";
import { state } from "./state.mjs";
import { counted, sentence, stored } from "./text.mjs";

/** @typedef {import("./api.mjs").Bytes} Bytes */
/** @typedef {"kv" | import("./catalogue.mjs").Kind} Kind */

/** @type {Record<Kind, {title: string, read: string}>} */
const KINDS = {
  kv: { title: "Map", read: "kv.list" },
  set: { title: "Sets", read: "set.list" },
  counter: { title: "Counters", read: "counter.get" },
  max: { title: "Max-registers", read: "max.get" },
};
const SHOWN_NAMES = 100;

/** @type {{kind: Kind, name?: Bytes} | undefined} For the map, the name is a prefix. */
let chosen;

/** @type {(kind: Kind, name?: Bytes) => void} */
function choose(kind, name) {
  chosen = { kind, name };
  const { read } = KINDS[kind];
  open(kind === "kv" ? { read, key: name ?? "" } : name ? { read, name } : undefined, state.network?.status.root);
}

/** @type {(kind: Kind) => Promise<void>} */
async function chooseKind(kind) {
  choose(kind);
  redraw();
  if (kind === "kv") return;
  await findNames();
  if (chosen?.kind === kind && !chosen.name) choose(kind, namesFound(kind)[0]);
}

/** @type {(kind: Kind) => Element} */
function search(kind) {
  const label = kind === "kv" ? "Keys that start with" : "Name";
  /** @type {(event: SubmitEvent & {target: HTMLFormElement}) => void} */
  const onsubmit = (event) => {
    event.preventDefault();
    choose(kind, String(new FormData(event.target).get("name")));
  };
  return html("form", { class: "row", role: "search", "data-key": kind, onsubmit },
    html("input", { name: "name", "aria-label": label, placeholder: `${label}…`, autocomplete: "off", autocapitalize: "off", spellcheck: "false" }),
    html("button", {}, "Show"));
}

/** @type {(kind: import("./catalogue.mjs").Kind) => import("./dom.mjs").Child} */
function names(kind) {
  const found = namesFound(kind);
  const { next, operations, failure, isBusy } = catalogue;
  return [
    html("ul", { class: "names" }, found.slice(0, SHOWN_NAMES).map((name) => {
      const isChosen = JSON.stringify(name) === JSON.stringify(chosen?.name);
      return html("li", {}, html("button", { type: "button", "aria-pressed": String(isChosen), onclick: () => choose(kind, name) }, stored(name)));
    })),
    html("p", { class: "basis" },
      found.length > SHOWN_NAMES && `These are ${SHOWN_NAMES} of ${counted(found.length, "name")}. `,
      found.length === 0 && !next && !isBusy && !failure && "There is none.",
      failure && sentence(failure),
      next && [
        `Names are from the first ${counted(operations, "operation")}. `,
        html("button", { type: "button", class: "link", onclick: () => findNames(next) }, "Look further"),
      ]),
  ];
}

/** @type {(network: import("./state.mjs").Network) => import("./dom.mjs").Child} */
export function objectsView({ status }) {
  if (!chosen) choose("kv");
  const { kind = "kv", name } = chosen ?? {};
  const kinds = /** @type {Kind[]} */ (Object.keys(KINDS));
  return [
    html("div", { class: "lead" },
      html("h1", {}, "What the network holds."),
      html("p", {}, `The objects as this node has learnt them, from ${counted(status.size, "certified entry", "certified entries")}.`)),
    html("div", { class: "columns browser" },
      section("Objects", {}, undefined,
        html("div", { class: "kinds" }, kinds.map((each) =>
          html("button", { type: "button", "aria-pressed": String(each === kind), onclick: () => chooseKind(each) }, KINDS[each].title))),
        search(kind),
        kind !== "kv" && names(kind)),
      section("Content", { class: "content" }, name && html("small", {}, kind === "kv" && "keys that start with ", stored(name)), listing(status.root))),
  ];
}
