// The decisions, drawn as a line that splits where the network forked.
import { html, redraw, section, svg } from "./dom.mjs";
import { layOut } from "./layout.mjs";
import { nameOf, namesOf } from "./state.mjs";
import { stave, toneOf } from "./stave.mjs";
import { counted, hash, listed, number, short } from "./text.mjs";

/** @typedef {import("./layout.mjs").Stop} Stop */
/** @typedef {import("./state.mjs").Network} Network */
/** @typedef {{x: (column: number) => number, y: (lane: number) => number, step: number}} Grid */

const LANE = 38;
const LABEL = 50; // the room for a stop's text, above or below it
const [LINE, LETTER] = [15, 8]; // of an event's text, in a wide font
const NAME_LETTER = 7.3; // of a replica's name, in the gutter
const STEP = { phone: 76, narrowest: 104, usual: 136, widest: 170 }; // between columns

/** @type {string | undefined} The root of the decision that the reader picked. */
let picked;

/** @type {(network: Network, stop: Stop) => string[]} */
function eventsOf({ status, genesis }, stop) {
  const changes = [
    ...stop.left.map((id) => `${nameOf(id)} ${status.retired?.includes(id) ? "retired" : "evicted"}`),
    ...stop.entered.map((id) => `${nameOf(id)} ${genesis.spares.includes(id) ? "promoted" : "added"}`),
  ];
  if (stop.size === 0) return ["genesis"];
  return [...(stop.parents.length > 1 ? ["joined"] : []), ...(changes.length > 2 ? ["new members"] : changes)];
}

/** @type {(events: string[], step: number) => string[]} SVG does not wrap text. */
const wrap = (events, step) => events.flatMap((text) => (LETTER * text.length > step + LETTER ? text.split(" ") : text));

/** @type {(grid: Grid, from: Stop, to: Stop) => Element} It bends next to the end that is nearer the trunk. */
function edge({ x, y, step }, from, to) {
  const bend = Math.abs(to.lane) > Math.abs(from.lane) ? x(from.column) : x(to.column - 1);
  const [y1, y2] = [y(from.lane), y(to.lane)];
  const d = `M${x(from.column)} ${y1}H${bend}C${bend + step / 2} ${y1} ${bend + step / 2} ${y2} ${bend + step} ${y2}H${x(to.column)}`;
  const hasGap = to.skipped > 0 && from === to.parents[0];
  return svg("g", { "data-key": from.root + to.root, class: `edge ${toneOf(to.lane ? to : from)}` },
    svg("path", { d, class: hasGap && "gap" }),
    hasGap && svg("text", { x: x(to.column) - step / 2, y: (y1 + y2) / 2 - 10 }, `+${number(to.skipped)}`));
}

/** @type {(event: KeyboardEvent & {currentTarget: Element}) => void} */
function walk(event) {
  const { previousElementSibling: previous, nextElementSibling: next, parentElement: all } = event.currentTarget;
  const target = { ArrowLeft: previous, ArrowRight: next, Home: all?.firstElementChild, End: all?.lastElementChild }[event.key];
  if (!(target instanceof SVGElement)) return;
  event.preventDefault();
  target.focus();
}

/** @type {(grid: Grid, stop: Stop, events: string[], isCurrent: boolean) => Element} */
function marker({ x, y, step }, stop, events, isCurrent) {
  const isChange = stop.entered.length + stop.left.length > 0;
  const size = counted(stop.size, "entry", "entries");
  const lines = wrap(events, step);
  const [factsAt, eventsAt] = stop.lane < 0 ? [-32, 26] : [28, -7 - LINE * lines.length];
  const facts = stop.size > 0 && [
    svg("text", { y: factsAt }, step < STEP.narrowest ? number(stop.size) : size),
    svg("text", { class: "root", y: factsAt + 14 }, short(stop.root)),
  ];
  const pick = () => ((picked = stop.root), redraw());
  return svg("g", {
    "data-key": stop.root, class: `stop ${toneOf(stop)}`, transform: `translate(${x(stop.column)} ${y(stop.lane)})`,
    role: "option", "aria-selected": String(isCurrent), tabindex: isCurrent ? 0 : -1,
    "aria-label": [size, stop.lane !== 0 && "on a branch of a fork", ...events].filter(Boolean).join(", "),
    onclick: pick, onfocus: pick, onkeydown: walk,
  },
  svg("circle", { class: "halo", r: 15 }),
  isChange ? svg("path", { class: "mark change", d: "M0 -9L9 0L0 9L-9 0Z" }) : svg("circle", { class: "mark", r: 6 }),
  facts,
  lines.map((text, i) => svg("text", { class: "event", y: eventsAt + LINE * i }, text)));
}

/** @type {(grid: Grid, stops: Stop[], height: number) => Element[]} A shade behind each run of columns with a branch. */
function forkShades({ x, y, step }, stops, height) {
  const columns = new Set(stops.filter((stop) => stop.lane !== 0).map((stop) => stop.column));
  return [...columns].filter((column) => !columns.has(column - 1)).map((first) => {
    let last = first;
    while (columns.has(last + 1)) last++;
    return svg("g", { class: "fork" },
      svg("rect", { x: x(first) - 0.42 * step, width: (last - first + 0.84) * step, height, rx: 10 }),
      svg("text", { x: (x(first) + x(last)) / 2, y: y(0) + 4 }, "fork"));
  });
}

/** @type {(stop: Stop) => import("./dom.mjs").Child} */
function caption(stop) {
  const members = `The ${stop.members.length === 1 ? "member is" : "members are"} ${listed(namesOf(stop.members))}.`;
  if (stop.size === 0) return `The network starts from its genesis, and each write adds a decision to the line. ${members}`;
  const place = stop.lane !== 0 ? " It is on one branch of a fork." : stop.parents.length > 1 ? " It holds every write of the branches." : "";
  return ["Value ", hash(stop.root), ` has ${counted(stop.size, "entry", "entries")}, signed by ${listed(namesOf(stop.signers))}.${place} ${members}`];
}

const legend = () =>
  html("ul", { class: "legend", "aria-hidden": true },
    Object.entries({ change: "new members", signed: "signed it", lie: "signed both sides" }).map(([kind, text]) => html("li", { class: kind }, text)));

/** @type {(network: Network, room: number) => Element} The room is in pixels. */
export function graph(network, room) {
  const longestName = Math.max(2, ...network.members.map((member) => nameOf(member.id).length));
  const gutter = Math.min(room / 4, Math.round(13 + NAME_LETTER * longestName));
  const stops = layOut(network.decisions, network.genesis.replicas, Math.max(4, Math.floor((room - gutter) / STEP.usual)));
  const columns = Math.max(...stops.map((stop) => stop.column)) + 1;
  const step = Math.max(room < 600 && network.devnet ? STEP.phone : STEP.narrowest, Math.min(STEP.widest, Math.floor((room - gutter) / columns)));
  const lanes = Math.max(...stops.map((stop) => Math.abs(stop.lane)));
  /** @type {(lane: number) => number} Outer lanes leave room for the text of inner ones. */
  const offset = (lane) => lane && lane * (LANE + LABEL / 2) - (Math.sign(lane) * LABEL) / 2;
  const trunk = Math.max(LABEL + 6 + offset(lanes), ...stops.map((stop) => LINE * (wrap(eventsOf(network, stop), step).length + 1.6)));
  /** @type {Grid} */
  const grid = { step, x: (column) => step * (column + 0.5), y: (lane) => trunk + offset(lane) };
  const [width, top] = [Math.max(columns * step, room - gutter), grid.y(lanes) + LABEL + 10];
  const spares = [...network.genesis.spares, ...network.members.filter((m) => m.role === "spare").map((m) => m.id)];
  const below = stave(stops, spares, { x: grid.x, width, top });
  const height = top + below.height + 8;
  const current = stops.find((stop) => stop.root === picked) ?? stops[stops.length - 1];
  return section("Decisions", { class: "graph" }, legend(),
    html("div", { class: "drawing" },
      svg("svg", { class: "names", width: gutter, height, "aria-hidden": true }, below.names),
      html("div", { class: "scroller", tabindex: -1 },
        svg("svg", { width, height },
          svg("g", { "aria-hidden": true }, forkShades(grid, stops, height)),
          svg("path", { class: "future", d: `M${grid.x(columns - 1)} ${grid.y(0)}H${width}` }),
          svg("g", { "aria-hidden": true }, stops.map((stop) => stop.parents.map((parent) => edge(grid, parent, stop)))),
          svg("g", { "aria-hidden": true, class: "stave" }, below.lines),
          svg("g", { role: "listbox", "aria-orientation": "horizontal", "aria-label": "Decisions, the oldest first" },
            stops.map((stop) => marker(grid, stop, eventsOf(network, stop), stop === current)))))),
    html("p", { class: "caption" }, caption(current)));
}
