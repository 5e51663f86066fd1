// The node's HTTP API, and the parts of its documents that the page uses.

/** @typedef {string} ID A hash, in hexadecimal. */
/** @typedef {string | {base64: string}} Bytes */
/** @typedef {"replica" | "spare" | "observer" | "evicted"} Role */
/**
 * @typedef {object} Status
 * @property {ID} network
 * @property {ID} id
 * @property {Role} role
 * @property {ID} root
 * @property {number} size
 * @property {number} decisions
 * @property {ID[]} members
 * @property {ID[]} upcoming
 * @property {ID[]} accused
 * @property {ID[]} [retired]
 * @property {number} branches
 * @property {number} pending
 * @property {number} quorum
 * @property {number} margin
 * @property {string} [refusal]
 * @property {string} [copies]
 * @property {string} [read_denied]
 * @property {number} version
 * @property {"open" | "listed"} writers
 * @property {"open" | "listed"} readers
 * @property {Administration[]} administrations Those in office.
 */
/** @typedef {{id: ID, threshold: number, administrators: string[]}} Administration */
/** @typedef {{prefix: string, add_only?: boolean}} Scope */
/** @typedef {{name: string, key: string, generation: number, scopes: Scope[], revoked: boolean, evicted?: boolean}} Writer */
/** @typedef {{writer?: string, time?: string}} Attribution The writer is a name, or else a key. */
/** @typedef {Attribution & {type: string, op?: string, name?: Bytes, key?: Bytes}} WatchEvent */
/**
 * @typedef {object} Member
 * @property {ID} id
 * @property {string} [name]
 * @property {Role} role
 * @property {boolean} reachable
 * @property {boolean} accused
 * @property {boolean} [signing]
 * @property {boolean} [retired]
 * @property {string} [problem]
 * @property {string} [copies]
 * @property {number} [lag]
 */
/** @typedef {{root: ID, size: number, parents?: ID[], signers?: ID[], skipped?: number, members?: ID[]}} Decision */
/** @typedef {{id: ID, accused: ID, offence: string}} Accusation */
/** @typedef {{name: string, id: ID, pid: number, api: string}} DevnetNode */
/** @typedef {{read: string, name?: Bytes, key?: Bytes, limit?: number, page?: string}} Read */
/**
 * @typedef {object} Answer
 * @property {boolean} found
 * @property {string} [number]
 * @property {Bytes[]} [elements]
 * @property {Attribution[]} [attributions] One for each element.
 * @property {(Attribution & {key: Bytes, value: Bytes})[]} [items]
 * @property {string} [writer]
 * @property {string} [time]
 * @property {{op: string, name?: Bytes}[]} [operations]
 * @property {string} [next]
 */

const TOKEN = "rala-token";
const PATIENCE_MS = { GET: 10_000, POST: 40_000 };

/** A request that failed. Its status is 0 if no answer came. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @type {(error: unknown) => string} */
export const reasonOf = (error) => (error instanceof Error ? error.message : String(error));

let token = "";
try {
  token = sessionStorage.getItem(TOKEN) ?? "";
} catch {
  // A browser that blocks storage asks for the token at each load.
}

export const hasToken = () => token !== "";

/** @type {(secret: string) => void} It is kept until the tab closes. */
export function setToken(secret) {
  // A header carries bytes, and the node compares them with the token's UTF-8.
  token = String.fromCharCode(...new TextEncoder().encode(secret.replace(/\p{Cc}/gu, "")));
  try {
    sessionStorage.setItem(TOKEN, token);
  } catch {
    // As above.
  }
}

/** @type {() => Record<string, string>} */
const authorisation = () => (token ? { Authorization: `Bearer ${token}` } : {});

/** @type {(response: Response, text: string) => Problem} */
function problemOf(response, text) {
  const isProblem = response.headers.get("Content-Type")?.startsWith("application/problem+json");
  return new Problem(response.status, isProblem ? JSON.parse(text).detail : `the answer has status ${response.status}`);
}

/** @type {(path: string, method?: "GET" | "POST", body?: object) => Promise<string>} */
export async function request(path, method = "GET", body) {
  let response, text;
  try {
    response = await fetch(path, {
      method,
      body: body && JSON.stringify(body),
      headers: authorisation(),
      cache: "no-store",
      signal: AbortSignal.timeout(PATIENCE_MS[method]),
    });
    text = await response.text();
  } catch {
    throw new Problem(0, "the node does not answer");
  }
  if (!response.ok) throw problemOf(response, text);
  return text;
}

/**
 * Hands over the events from now on, until the signal or the node ends the watch. An EventSource could not send the token.
 * @type {(signal: AbortSignal, take: (events: WatchEvent[]) => void) => Promise<void>}
 */
export async function watch(signal, take) {
  const response = await fetch("v1/watch", { headers: authorisation(), cache: "no-store", signal });
  if (!response.ok || !response.body) throw problemOf(response, await response.text());
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (;;) {
    const { done, value } = await reader.read();
    if (done) return;
    const lines = value.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    take(lines.filter((line) => line.startsWith("data: ")).map((line) => JSON.parse(line.slice("data: ".length))));
  }
}

/** @type {(path: string) => Promise<any[]>} */
export const list = async (path) => JSON.parse(await request(path)) ?? [];

/**
 * Reads what this node has learnt, which costs the network nothing and works without a quorum.
 * @type {(read: Read, attribution?: boolean) => Promise<Answer>}
 */
export async function readLocally(read, attribution = false) {
  const text = await request("v1/snapshot", "POST", { reads: [read], consistency: "local", attribution });
  // A sum may be too large for a JavaScript number. Within a string, these quotes would be escaped.
  return JSON.parse(text.replace(/"number":(-?\d+)/g, '"number":"$1"')).answers[0];
}
