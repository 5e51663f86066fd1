// One object's content, a page at a time.
import { readLocally, reasonOf } from "./api.mjs";
import { download, html, redraw } from "./dom.mjs";
import { byline, counted, decode, isPlain, number, sentence, stored } from "./text.mjs";

/** @typedef {import("./api.mjs").Bytes} Bytes */
/** @typedef {import("./api.mjs").Read} Read */

const PAGE = 50;

/** @type {{read: Read, root?: string, page: number, answer?: import("./api.mjs").Answer, failure?: string, isBusy?: boolean} | undefined} */
let current;

/** @type {(read: Read | undefined, root?: string, page?: number) => Promise<void>} The root is the node's at the time. */
export async function open(read, root, page = 0) {
  const isSame = JSON.stringify({ ...read, page: 0 }) === JSON.stringify({ ...current?.read, page: 0 });
  const mine = (current = read && { read, root, page, answer: isSame ? current?.answer : undefined, isBusy: true });
  if (mine) {
    const outcome = await readLocally({ ...mine.read, limit: PAGE }, true)
      .then((answer) => ({ answer }), (error) => ({ failure: reasonOf(error) }));
    Object.assign(mine, outcome, { isBusy: false });
  }
  redraw();
}

/** @type {(bytes: Bytes) => import("./dom.mjs").Child} */
const savable = (bytes) =>
  html("div", {}, stored(bytes),
    !isPlain(bytes) && html("button", { type: "button", class: "link", onclick: () => download("value.bin", decode(bytes)) }, "Save"));

/** @type {(headings: string[], rows: {cells: Bytes[], by?: import("./api.mjs").Attribution}[], none: string) => Element} */
function table(headings, rows, none) {
  if (rows.length === 0) return html("p", { class: "empty" }, none);
  return html("table", {},
    html("thead", {}, html("tr", {}, headings.map((heading) => html("th", { scope: "col" }, heading)),
      html("th", { scope: "col", class: "by" }, "Written by"))),
    html("tbody", {}, rows.map(({ cells, by }) =>
      html("tr", {}, cells.map((cell) => html("td", {}, savable(cell))), html("td", { class: "by" }, byline(by))))));
}

/** @type {(read: Read, answer: import("./api.mjs").Answer) => import("./dom.mjs").Child} */
function content(read, { items, elements, attributions, number: value, next, writer, time }) {
  const removed = (next || read.page) && "All on this page were removed.";
  if (items) {
    const none = removed || (read.key ? "No key starts so." : "The map is empty.");
    return table(["Key", "Value"], items.map((item) => ({ cells: [item.key, item.value], by: item })), none);
  }
  if (elements) {
    return table(["Element"], elements.map((element, i) => ({ cells: [element], by: attributions?.[i] })), removed || "The set is empty.");
  }
  if (!value) return html("p", { class: "empty" }, "Nothing was ever put in it.");
  return [html("p", { class: "figure" }, number(BigInt(value))), byline({ writer, time })];
}

/** @type {(root: string) => import("./dom.mjs").Child} */
export function listing(root) {
  if (!current) return html("p", { class: "empty" }, "Pick a name, or type one.");
  const { read, page, answer, failure, isBusy, root: readAt } = current;
  const again = () => open({ ...read, page: undefined }, root);
  // An unfinished listing holds a snapshot on the node, so only one that is small and whole follows the writes by itself.
  const isSmall = page === 0 && answer && !answer.next && JSON.stringify(answer).length < 65_536;
  if (isSmall && !isBusy && readAt !== root) again();
  const rows = answer?.items ?? answer?.elements;
  return [
    failure ? html("p", { class: "empty bad" }, sentence(failure)) : answer && content(read, answer),
    html("div", { class: "row pager" },
      !failure && rows && rows.length > 0 && html("small", {}, `${counted(rows.length, answer?.items ? "key" : "element")}${page > 0 || answer?.next ? ` on page ${page + 1}` : ""}`),
      (failure || page > 0 || (answer && !isSmall && readAt !== root)) &&
        html("button", { type: "button", "data-key": "again", onclick: again }, page > 0 ? "First page" : "Read again"),
      !failure && answer?.next &&
        html("button", { type: "button", onclick: () => isBusy || open({ ...read, page: answer.next }, readAt, page + 1) }, "Next page")),
  ];
}
