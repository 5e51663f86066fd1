// Gives each decision a column and a lane, so that a fork splits and joins.

/** @typedef {import("./api.mjs").ID} ID */
/**
 * @typedef {object} Stop A decision in the graph.
 * @property {ID} root
 * @property {number} size
 * @property {ID[]} signers
 * @property {number} skipped Decisions left out just before it.
 * @property {Stop[]} parents
 * @property {Set<Stop>} ancestors
 * @property {ID[]} members
 * @property {ID[]} entered The members that it gained.
 * @property {ID[]} left Those that it lost.
 * @property {number} column
 * @property {number} lane 0 unless it is on a branch of a fork; then -1, 1, -2, 2 and so on.
 */

/** @type {(a: Stop, b: Stop) => boolean} */
export const areComparable = (a, b) => a === b || a.ancestors.has(b) || b.ancestors.has(a);

/** @type {(decisions: import("./api.mjs").Decision[], founders: ID[]) => Stop[]} The genesis comes first. */
function link(decisions, founders) {
  const blank = { signers: [], skipped: 0, entered: [], left: [], column: 0, lane: 0 };
  /** @type {Stop} */
  const genesis = { ...blank, root: "0".repeat(64), size: 0, parents: [], ancestors: new Set(), members: founders };
  const stops = new Map([[genesis.root, genesis]]);
  for (const { root, size, ...decision } of decisions.filter(({ size }) => size > 0)) {
    const parents = (decision.parents ?? []).flatMap((parent) => stops.get(parent) ?? []);
    if (parents.length === 0) parents.push(genesis);
    const before = parents.reduce((a, b) => (b.size > a.size ? b : a)).members;
    const members = decision.members ?? before;
    stops.set(root, {
      ...blank, root, size, parents, members,
      signers: decision.signers ?? [],
      skipped: decision.skipped ?? 0,
      ancestors: new Set(parents.flatMap((parent) => [parent, ...parent.ancestors])),
      entered: members.filter((id) => !before.includes(id)),
      left: before.filter((id) => !members.includes(id)),
    });
  }
  return [...stops.values()];
}

/** @type {(stops: Stop[]) => void} A branch goes on in its lane, and a new one takes the nearest that is free. */
function assignLanes(stops) {
  stops.forEach((stop, i) => {
    if (stops.every((other) => areComparable(stop, other))) return;
    const taken = new Set(stops.slice(0, i).filter((other) => !areComparable(stop, other)).map((other) => other.lane));
    stop.lane = stop.parents.find((parent) => parent.lane !== 0 && !taken.has(parent.lane))?.lane ?? -1;
    while (taken.has(stop.lane)) stop.lane = stop.lane < 0 ? -stop.lane : -stop.lane - 1;
  });
}

/** @type {(stops: Stop[]) => number} Returns how many columns there are. */
function assignColumns(stops) {
  for (const stop of stops) stop.column = Math.max(-1, ...stop.parents.map((parent) => parent.column)) + 1;
  return Math.max(...stops.map((stop) => stop.column)) + 1;
}

/** @type {(stops: Stop[], columns: number) => Stop[]} Leaves out the oldest plain decisions, so that a busy network keeps its forks in sight. */
function fold(stops, columns) {
  let excess = assignColumns(stops) - columns;
  return stops.filter((stop) => {
    const children = stops.filter((other) => other.parents.includes(stop));
    const isPlain = stop.parents.length === 1 && children.length === 1 && children[0].parents.length === 1 &&
      stop.lane === 0 && stop.entered.length + stop.left.length === 0;
    if (!isPlain || excess-- <= 0) return true;
    children[0].parents = stop.parents;
    children[0].skipped += stop.skipped + 1;
    return false;
  });
}

/** @type {(decisions: import("./api.mjs").Decision[], founders: ID[], columns: number) => Stop[]} It takes more columns only if it must. */
export function layOut(decisions, founders, columns) {
  const all = link(decisions, founders);
  assignLanes(all);
  const stops = fold(all, columns);
  assignColumns(stops);
  return stops;
}
