// What the page knows of its node, and the polling that keeps it fresh.
import { cardId } from "../verifier/genesis.mjs";
import { Problem, list, reasonOf, request } from "./api.mjs";
import { redraw } from "./dom.mjs";
import { sampleMetrics } from "./metrics.mjs";
import { label, short } from "./text.mjs";

/** @typedef {import("./api.mjs").ID} ID */
/** @typedef {{file: string, name: string, devnet: boolean, replicas: ID[], spares: ID[]}} Genesis */
/**
 * @typedef {object} Network As this node last described it.
 * @property {import("./api.mjs").Status} status
 * @property {Genesis} genesis
 * @property {import("./api.mjs").Member[]} members
 * @property {import("./api.mjs").Decision[]} decisions
 * @property {import("./api.mjs").Accusation[]} proofs
 * @property {import("./api.mjs").DevnetNode[] | undefined} devnet Only if this node can act on them.
 * @property {Map<ID, string>} names Of those that have one, fit to show.
 * @property {Date} heard
 */

const POLL_MS = 1000;
const RETRY_MS = 2000;

/** @type {{network?: Network, problem?: Problem}} */
export const state = {};

/** @type {(id: ID) => string} */
export const nameOf = (id) => state.network?.names.get(id) ?? short(id);

/** @type {(a: ID, b: ID) => number} */
export const byName = (a, b) => nameOf(a).localeCompare(nameOf(b), "en", { numeric: true });

/** @type {(ids: ID[]) => string[]} */
export const namesOf = (ids) => [...ids].sort(byName).map(nameOf);

/** @type {(nodes: {id: ID, name?: string}[]) => Map<ID, string>} No two replicas show under one name. */
function labelsOf(nodes) {
  const labels = new Map(nodes.flatMap(({ id, name }) => (name ? [[id, label(name)]] : [])));
  const all = [...labels.values()];
  return new Map([...labels].map(([id, text]) => [id, all.indexOf(text) === all.lastIndexOf(text) ? text : `${text} (${short(id)})`]));
}

/** @type {() => Promise<Genesis>} */
async function fetchGenesis() {
  const file = await request("v1/genesis");
  const { name, devnet, replicas, spares } = JSON.parse(file);
  /** @type {(cards: {replica_key: string, peer_key: string}[] | null) => Promise<ID[]>} */
  const ids = (cards) => Promise.all((cards ?? []).map((card) => cardId(card.replica_key + card.peer_key)));
  return { file, name, devnet, replicas: await ids(replicas), spares: await ids(spares) };
}

const fetchDevnet = () =>
  list("v1/devnet/nodes").catch((error) => {
    if (error.status !== 404) throw error; // 404 means that no devnet started this node
    return undefined;
  });

/** @type {() => Promise<Network>} It asks again only for what can have changed. */
async function fetchNetwork() {
  /** @type {import("./api.mjs").Status} */
  const status = JSON.parse(await request("v1/status"));
  const last = !state.problem && state.network?.status.network === status.network ? state.network : undefined;
  const genesis = last?.genesis ?? (await fetchGenesis());
  const hasSameDecisions = last?.status.decisions === status.decisions;
  const [members, decisions, proofs, devnet] = await Promise.all([
    list("v1/members"),
    hasSameDecisions ? last.decisions : list("v1/decisions"),
    last && String(last.status.accused) === String(status.accused) ? last.proofs : list("v1/proofs"),
    (last ? last.devnet : genesis.devnet) ? fetchDevnet() : undefined,
    sampleMetrics(),
  ]);
  // A node takes seconds to give up on a connection, and a devnet knows at once that the process has gone.
  for (const member of members) if (devnet?.some(({ id, pid }) => id === member.id && pid === 0)) member.reachable = false;
  return { status, genesis, members, decisions, proofs, devnet, names: labelsOf([...(devnet ?? []), ...members]), heard: new Date() };
}

let wake = () => {};
let isWanted = false;

/** Polls now, or as soon as the poll under way has ended. */
export function refresh() {
  isWanted = true;
  wake();
}

/** Has one poll under way at a time, and none while the tab is hidden or the node waits for a token. */
export async function keepFresh() {
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  for (;;) {
    isWanted = false;
    try {
      state.network = await fetchNetwork();
      state.problem = undefined;
    } catch (error) {
      state.problem = error instanceof Problem ? error : new Problem(0, reasonOf(error));
    }
    redraw();
    if (isWanted) continue;
    await new Promise((resolve) => {
      wake = () => resolve(undefined);
      if (!document.hidden && state.problem?.status !== 401) setTimeout(resolve, state.problem ? RETRY_MS : POLL_MS);
    });
  }
}
