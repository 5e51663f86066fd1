// The latest writes, from a watch that is open only while they are in view.
import { reasonOf, watch } from "./api.mjs";
import { html, redraw, section } from "./dom.mjs";
import { byline, sentence, stored } from "./text.mjs";

/** @typedef {import("./api.mjs").WatchEvent} WatchEvent */
/** @typedef {{stop: AbortController, asked: Date, writes: WatchEvent[], isReady?: boolean, failure?: string}} Feed */

const SHOWN_WRITES = 20;

/** @type {Feed | undefined} */
let feed;

/** @type {(mine: Feed) => Promise<void>} It leaves the drawing of writes to the next poll, so a busy network costs the page little. */
async function fill(mine) {
  try {
    await watch(mine.stop.signal, (events) => {
      const writes = events.filter((event) => event.type === "write").slice(-SHOWN_WRITES);
      const withoutValues = writes.map(({ type, op, name, key, writer, time }) => ({ type, op, name, key, writer, time }));
      mine.writes = [...withoutValues.reverse(), ...mine.writes].slice(0, SHOWN_WRITES);
      if (mine.isReady) return;
      mine.isReady = true;
      redraw();
    });
    mine.failure = "the node ended the watch";
  } catch (error) {
    mine.failure = reasonOf(error);
  }
  redraw();
}

/** @type {(network?: import("./state.mjs").Network) => void} Without a network it stops. A failure is tried again after the next good poll. */
export function followWrites(network) {
  if (!network || (feed?.failure && feed.asked < network.heard)) {
    feed?.stop.abort();
    feed = undefined;
  }
  if (!network || feed) return;
  feed = { stop: new AbortController(), asked: new Date(), writes: [] };
  fill(feed);
}

/** @type {(write: WatchEvent) => Element} */
const row = (write) =>
  html("li", {}, html("span", { class: "tag" }, write.op), stored(write.key ?? write.name ?? ""), byline(write));

export const latestWrites = () =>
  section("Latest writes", { class: "writes" }, html("small", {}, "newest first"),
    feed?.failure && html("p", { class: "empty bad" }, sentence(feed.failure)),
    feed?.isReady && feed.writes.length === 0 && html("p", { class: "empty" }, "There has been none since this view opened."),
    html("ul", {}, feed?.writes.map(row)));
