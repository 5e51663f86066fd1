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
 */
/**
 * @typedef {object} Member
 * @property {ID} id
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
 * @property {{key: Bytes, value: Bytes}[]} [items]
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

/** @type {(path: string, method?: "GET" | "POST", body?: object) => Promise<string>} */
export async function request(path, method = "GET", body) {
  let response, text;
  try {
    response = await fetch(path, {
      method,
      body: body && JSON.stringify(body),
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      cache: "no-store",
      signal: AbortSignal.timeout(PATIENCE_MS[method]),
    });
    text = await response.text();
  } catch {
    throw new Problem(0, "the node does not answer");
  }
  if (response.ok) return text;
  const isProblem = response.headers.get("Content-Type")?.startsWith("application/problem+json");
  throw new Problem(response.status, isProblem ? JSON.parse(text).detail : `the answer has status ${response.status}`);
}

/** @type {(path: string) => Promise<any[]>} */
export const list = async (path) => JSON.parse(await request(path)) ?? [];

/**
 * Reads what this node has learnt, which costs the network nothing and works without a quorum.
 * @type {(read: Read) => Promise<Answer>}
 */
export async function readLocally(read) {
  const text = await request("v1/snapshot", "POST", { reads: [read], consistency: "local" });
  // A sum may be too large for a JavaScript number. Within a string, these quotes would be escaped.
  return JSON.parse(text.replace(/"number":(-?\d+)/g, '"number":"$1"')).answers[0];
}
