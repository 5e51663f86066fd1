// Whether the network is healthy and, if not, why.
import { html } from "./dom.mjs";
import { growth, lately } from "./metrics.mjs";
import { nameOf, namesOf, state } from "./state.mjs";
import { areOrIs, counted, listed, sentence } from "./text.mjs";

/** @typedef {import("./state.mjs").Network} Network */
/** @typedef {{level: "good" | "warning" | "bad", word: string, headline: string, detail: import("./dom.mjs").Child}} Health */

const FAILING_MS = 15_000;

/** @type {(network: Network, test: (member: import("./api.mjs").Member) => boolean) => string[]} */
const those = (network, test) => namesOf(network.members.filter(test).map((member) => member.id));

/** A member that signs for reads and not for writes shows only in this. */
function areWritesFailing() {
  const recent = lately(FAILING_MS);
  /** @type {(result: string) => number} */
  const count = (result) => (recent ? growth(...recent, "rala_requests_total", { kind: "write", result }) : 0);
  return count("failed") > 0 && count("done") === 0;
}

/** @type {(network: Network) => Health} The worst that holds. */
function diagnose(network) {
  const { members, upcoming, quorum, branches, pending, margin, refusal, copies, role } = network.status;
  const liars = those(network, (m) => m.role === "replica" && m.accused);
  const absent = those(network, (m) => m.role === "replica" && !m.accused && !m.reachable);
  const reachable = members.length - liars.length - absent.length;
  const idle = those(network, (m) => m.role === "replica" && !m.accused && m.reachable && !m.signing);
  const copied = those(network, (m) => Boolean(m.copies));
  const signing = reachable - idle.length;
  const seen = idle.length > 0 ? `, sees ${signing} sign,` : ",";
  const reach = `This node reaches ${reachable} of ${counted(members.length, "member")}${seen} and needs ${quorum} for a quorum.`;
  const missing = [absent.length > 0 && `${areOrIs(absent)} out of reach`, idle.length > 0 && `${areOrIs(idle)} not signing`].filter(Boolean);
  /** @type {(level: Health["level"], word: string, headline: string, detail?: string) => Health} */
  const health = (level, word, headline, detail = "") => ({ level, word, headline, detail: `${reach} ${detail}` });

  if (refusal && copies) {
    return { level: "bad", word: "A copy", headline: "This replica runs twice, so this copy will never sign again.", detail: `${sentence(copies)} Run rala doctor.` };
  }
  if (network.status.read_denied) {
    return { level: "bad", word: "Not served", headline: sentence(network.status.read_denied), detail: "It shows what it had before." };
  }
  if (!upcoming?.length) return health("bad", "Stopped", "The pending changes leave no member.", "An administrator must add one.");
  if (signing < quorum) {
    const causes = [...missing, liars.length > 0 && `${areOrIs(liars)} convicted`];
    return health("bad", "No quorum", `There is no quorum: ${causes.filter(Boolean).join(", and ")}.`, "Writes cannot finish, and nothing is lost.");
  }
  if (margin < 0 && pending > 0) {
    return health("bad", "No quorum", `Too few of the new members sign: they are to be ${listed(namesOf(upcoming))}.`, "Writes cannot finish, and nothing is lost.");
  }
  if (liars.length > 0) return health("warning", "Healing", `${listed(liars)} lied, and the others are evicting ${liars.length > 1 ? "them" : "it"}.`);
  if (branches > 1) return health("warning", "Healing", `The network has forked, and is joining ${branches} branches.`);
  if (pending > 0) return health("warning", "Changing", `The members are changing to ${listed(namesOf(upcoming))}.`);
  if (refusal && role !== "evicted") return health("bad", "Not signing", "This node will never sign again.", `${sentence(refusal)} Replace it with a new one.`);
  if (areWritesFailing()) return health("warning", "Failing", "The latest writes through this node have all failed.", "Run rala doctor on the members.");
  if (missing.length > 0) {
    const room = signing === quorum ? "One more failure would stop it." : `It can lose ${signing - quorum} more.`;
    return health("warning", "Degraded", `The network serves, but ${missing.join(", and ")}.`, room);
  }
  if (copied.length > 0) return health("warning", "Copied", `The network serves, but two copies of ${listed(copied)} ran at once.`, "Run rala doctor.");
  return health("good", "Healthy", "The network is healthy.");
}

/** @type {(network: Network) => import("./dom.mjs").Child} */
function remarks(network) {
  const evicted = those(network, (m) => m.role === "evicted" && !m.retired);
  const who = evicted.length > 3 ? counted(evicted.length, "replica") : listed(evicted);
  return [
    network.status.role === "evicted" && " This node only follows now.",
    !network.members.some((m) => m.role === "spare" && !(m.reachable && m.problem)) && " There is no spare to replace the next liar.",
    evicted.length > 0 && html("span", { class: "history" },
      ` ${who} ${evicted.length > 1 ? "were" : "was"} caught lying, and evicted: `,
      html("a", { href: "#proofs" }, evicted.length > 1 ? "see the proofs" : "see the proof"), "."),
  ];
}

/** @type {(problem: import("./api.mjs").Problem, network?: Network) => Health} */
function silence(problem, network) {
  const others = network?.devnet?.filter((node) => node.api && node.id !== network.status.id) ?? [];
  return {
    level: "bad",
    word: "No answer",
    headline: `${network?.names.has(network.status.id) ? nameOf(network.status.id) : "This node"} does not answer.`,
    detail: [
      problem.status > 0 && `${sentence(problem.message)} `,
      "The page keeps trying",
      network ? `, and shows what it heard at ${network.heard.toLocaleTimeString("en-GB")}.` : ".",
      others.length > 0 && [" Look through ", others.map((node, i) => [i > 0 && ", ", html("a", { href: node.api }, node.name)]), " meanwhile."],
    ],
  };
}

/** @type {() => Health} */
export function health() {
  if (state.problem) return silence(state.problem, state.network);
  if (!state.network) return { level: "warning", word: "Connecting", headline: "Asking the node…", detail: "" };
  const found = diagnose(state.network);
  return { ...found, detail: [found.detail, remarks(state.network)] };
}

/** @type {(health: Health) => Element} */
export const healthBanner = ({ level, headline, detail }) =>
  html("div", { class: `lead health ${level}`, "data-key": "health" }, html("h1", { "aria-live": "polite" }, headline), html("p", {}, detail));
