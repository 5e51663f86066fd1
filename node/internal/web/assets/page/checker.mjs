// The place to drop a proof or a receipt. The file stays in the browser.
import { parseJson } from "../verifier/json.mjs";
import { html, redraw, section } from "./dom.mjs";
import { state } from "./state.mjs";
import { hash, stored } from "./text.mjs";
import { verdict } from "./verdict.mjs";

/** @typedef {import("./verdict.mjs").Outcome} Outcome */

const MIB = 2 ** 20;
const WORKER = new URL("worker.mjs", import.meta.url).href;
// The one policy that the page may have, and it gives one address whatever it is asked for.
const workerAddress = Reflect.get(globalThis, "trustedTypes")?.createPolicy("verifier", { createScriptURL: () => WORKER }).createScriptURL("") ?? WORKER;

/** @type {{file: File, outcome?: Outcome}[]} */
let checks = [];
/** @type {File | undefined} It stands over the node's. */
let droppedGenesis;
/** @type {Worker | undefined} It is kept, so that it goes on working while the node is down. */
let worker;
let queue = Promise.resolve();
let isDraggedOver = false;

/** @type {(file: File) => Promise<boolean>} */
async function isGenesis(file) {
  try {
    const json = file.size <= MIB && parseJson(new Uint8Array(await file.arrayBuffer()));
    return json instanceof Map && json.get("format") === "rala-genesis";
  } catch {
    return false; // and the verifier will say what is wrong with it
  }
}

/** @type {(file: Blob, genesis: Blob) => Promise<Outcome>} */
const verifyApart = (file, genesis) =>
  new Promise((resolve) => {
    worker ??= new Worker(workerAddress, { type: "module" });
    worker.onmessage = (event) => resolve(event.data);
    worker.onerror = () => {
      worker = undefined;
      resolve({ failure: "the browser could not load the verifier from the node" });
    };
    worker.postMessage({ file: file.slice(0, 32 * MIB + 1), genesis }); // enough for it to refuse one that is too large
  });

/** @type {(files: File[]) => Promise<void>} With no file but a genesis, it checks the last ones again. */
export async function check(files) {
  const documents = [];
  for (const file of files) {
    if (await isGenesis(file)) droppedGenesis = file;
    else documents.push(file);
  }
  const genesis = droppedGenesis ?? new Blob([state.network?.genesis.file ?? ""]);
  checks = (documents.length > 0 ? documents : checks.map(({ file }) => file)).map((file) => ({ file }));
  redraw();
  for (const item of checks) {
    queue = queue.then(async () => {
      if (!checks.includes(item)) return;
      item.outcome = await verifyApart(item.file, genesis);
      redraw();
      if (item === checks[0]) document.querySelector(".verdict")?.scrollIntoView({ block: "nearest" });
    });
  }
}

/** Takes a file that is dropped anywhere, which the browser would otherwise open in place of the page. */
export function acceptDrops() {
  /** @type {(isOver: boolean) => (event: DragEvent) => void} */
  const track = (isOver) => (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    if (isDraggedOver !== isOver) {
      isDraggedOver = isOver;
      redraw();
    }
    if (event.type !== "drop" || !state.network) return;
    location.hash = "proofs";
    check([...event.dataTransfer.files]);
  };
  addEventListener("dragover", track(true));
  addEventListener("dragleave", track(false));
  addEventListener("drop", track(false));
}

/** @type {(event: {target: HTMLInputElement}) => void} */
function choose({ target }) {
  check([...(target.files ?? [])]);
  target.value = ""; // so that the same file can be chosen again
}

function forgetGenesis() {
  droppedGenesis = undefined;
  check([]);
}

/** @type {(network: import("./state.mjs").Network) => Element} */
export const checker = (network) =>
  section("Verify a file", { class: "checker" }, html("small", {}, "in this browser"),
    html("label", { class: isDraggedOver ? "drop over" : "drop" },
      html("input", { type: "file", multiple: true, class: "unseen", onchange: choose }),
      html("strong", {}, "Drop a proof or a receipt"),
      html("span", {}, "or choose one. It is not uploaded.")),
    html("p", { class: "basis" }, droppedGenesis
      ? ["It is checked against ", stored(droppedGenesis.name), ". ", html("button", { type: "button", class: "link", onclick: forgetGenesis }, "Use this node’s genesis")]
      : ["It is checked against this node’s genesis, of network ", hash(network.status.network), ". Drop another genesis to use that."]),
    html("div", { role: "status" }, checks.map(({ file, outcome }) => verdict(file.name, outcome))));
