// A devnet's buttons. The page's own node carries them out.
import { reasonOf, request } from "./api.mjs";
import { html, redraw } from "./dom.mjs";
import { refresh, state } from "./state.mjs";
import { sentence } from "./text.mjs";

/** @typedef {import("./api.mjs").DevnetNode} DevnetNode */

let notice = { tone: "", text: "" };
let isBusy = false;

/** @type {(doing: string, work: () => Promise<string>) => Promise<void>} */
async function perform(doing, work) {
  if (isBusy || state.problem) return;
  [isBusy, notice] = [true, { tone: "", text: `${doing}…` }];
  redraw();
  try {
    notice = { tone: "", text: await work() };
  } catch (error) {
    notice = { tone: "bad", text: sentence(reasonOf(error)) };
  }
  isBusy = false;
  redraw();
  refresh();
}

/** @type {(node: DevnetNode, action: "kill" | "start" | "fork") => Promise<DevnetNode[]>} */
const act = async (node, action) => JSON.parse(await request(`v1/devnet/nodes/${encodeURIComponent(node.name)}/${action}`, "POST"));

/** @type {(node: DevnetNode) => Promise<void>} */
const kill = (node) =>
  perform(`Killing ${node.name}`, async () => {
    const survivor = (await act(node, "kill")).find((other) => other.api);
    if (survivor && node.id === state.network?.status.id) location.replace(survivor.api);
    return `${node.name} is killed.`;
  });

/** @type {(node: DevnetNode) => Promise<void>} */
const start = (node) => perform(`Starting ${node.name}`, () => act(node, "start").then(() => `${node.name} is running again.`));

/** @type {(node: DevnetNode) => Promise<void>} */
const fork = (node) =>
  perform(`Making ${node.name} lie`, () => act(node, "fork").then(() => `${node.name} told two clients different things, and each believed it.`));

const write = () =>
  perform("Writing", () => request("v1/counters/clicks?timeout=5s", "POST", { add: 1 }).then(() => "Added 1 to the counter “clicks”."));

/** @type {(text: string, label: string, onclick: () => unknown, kind?: string) => Element} */
const button = (text, label, onclick, kind) =>
  // A button that is truly disabled would drop the keyboard's focus.
  html("button", { type: "button", class: kind, "data-key": kind, "aria-label": label, "aria-disabled": isBusy || Boolean(state.problem), onclick }, text);

/** @type {(node: DevnetNode, mayLie: boolean) => import("./dom.mjs").Child} */
export const nodeButtons = (node, mayLie) => [
  mayLie && node.pid > 0 && button("Make it lie", `Make it lie: ${node.name}`, () => fork(node), "lie"),
  node.pid > 0 ? button("Kill", `Kill ${node.name}`, () => kill(node)) : button("Start", `Start ${node.name}`, () => start(node)),
];

export const devnetBar = () =>
  html("div", { class: "devnet" },
    html("p", { role: "status", class: notice.tone }, notice.text || "This is a devnet: break it, and watch it heal."),
    button("Write something", "Write something", write));
