// Finds the names of sets, counters and max-registers. A node keeps no list of them, so this reads an export, a page at a time.
import { readLocally, reasonOf } from "./api.mjs";
import { redraw } from "./dom.mjs";

/** @typedef {import("./api.mjs").Bytes} Bytes */
/** @typedef {"set" | "counter" | "max"} Kind */

const [FIRST_OPERATIONS, LATER_OPERATIONS] = [2000, 10_000];

/** @type {{names: Map<string, {kind: string, name: Bytes}>, operations: number, next?: string, isBusy: boolean, failure?: string}} */
export const catalogue = { names: new Map(), operations: 0, isBusy: false };

/** @type {(kind: Kind) => Bytes[]} */
export const namesFound = (kind) => [...catalogue.names.values()].filter((found) => found.kind === kind).map((found) => found.name);

/** @type {(page?: string) => Promise<void>} Without a page, it starts again. */
export async function findNames(page) {
  if (catalogue.isBusy) return;
  catalogue.isBusy = true;
  try {
    const { operations = [], next } = await readLocally({ read: "export", limit: page ? LATER_OPERATIONS : FIRST_OPERATIONS, page });
    for (const { op, name } of operations) {
      const kind = op.split(".")[0];
      if (name) catalogue.names.set(JSON.stringify([kind, name]), { kind, name });
    }
    Object.assign(catalogue, { next, failure: undefined, operations: operations.length + (page ? catalogue.operations : 0) });
  } catch (error) {
    Object.assign(catalogue, { next: undefined, failure: reasonOf(error) });
  }
  catalogue.isBusy = false;
  redraw();
}
