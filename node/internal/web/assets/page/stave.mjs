// Under the graph, a line for each replica: when it was a member, and what it signed.
import { svg } from "./dom.mjs";
import { areComparable } from "./layout.mjs";
import { byName, nameOf } from "./state.mjs";

/** @typedef {import("./api.mjs").ID} ID */
/** @typedef {import("./layout.mjs").Stop} Stop */
/** @typedef {{x: (column: number) => number, width: number, top: number}} Frame */

const ROW = 22;
const MAX_ROWS = 12;
const DOT_GAP = 13;

/** @type {(stop: Stop) => string} */
export const toneOf = (stop) => (stop.lane === 0 ? "trunk" : stop.lane < 0 ? "upper" : "lower");

/** @type {(stops: Stop[], id: ID, isSpare: boolean, frame: Frame, y: number) => Element} */
function line(stops, id, isSpare, { x, width }, y) {
  const first = stops.find((stop) => stop.members.includes(id));
  const exit = stops.find((stop) => stop.left.includes(id));
  const [from, to] = [first ? x(first.column) : width, exit ? x(exit.column) : width];
  const signed = stops.filter((stop) => stop.signers.includes(id));
  const marks = signed.map((stop) => {
    const beside = signed.filter((other) => other.column === stop.column).sort((a, b) => a.lane - b.lane);
    const reach = (DOT_GAP * (beside.length - 1)) / 2;
    const isLie = signed.some((other) => !areComparable(stop, other));
    return {
      ring: isLie && stop === beside[0] && svg("rect", { class: "lie", x: x(stop.column) - reach - 9, y: y - 9, width: 2 * reach + 18, height: 18, rx: 9 }),
      dot: svg("circle", { class: `signed ${toneOf(stop)}`, cx: x(stop.column) - reach + DOT_GAP * beside.indexOf(stop), cy: y, r: 4 }),
    };
  });
  return svg("g", { "data-key": id },
    isSpare && svg("path", { class: "waiting", d: `M${x(0)} ${y}H${from}` }),
    first && svg("path", { class: "serving", d: `M${from} ${y}H${to}` }),
    marks.map((mark) => mark.ring),
    marks.map((mark) => mark.dot),
    exit && svg("path", { class: "exit", d: `M${to - 4.5} ${y - 4.5}l9 9m0 -9l-9 9` }));
}

/**
 * A large network gets none, since it would dwarf the graph.
 * @type {(stops: Stop[], spares: ID[], frame: Frame) => {height: number, names: Element[], lines: Element[]}}
 */
export function stave(stops, spares, frame) {
  const everyone = [...new Set([...stops.flatMap((stop) => stop.members), ...spares])].sort(byName);
  const ids = everyone.length > MAX_ROWS ? [] : everyone;
  /** @type {(row: number) => number} */
  const y = (row) => frame.top + ROW * (row + 0.5);
  return {
    height: ROW * ids.length,
    names: ids.map((id, row) => svg("text", { x: 0, y: y(row) + 4 }, nameOf(id))),
    lines: ids.map((id, row) => line(stops, id, spares.includes(id), frame, y(row))),
  };
}
