// Words, numbers, and text that others wrote.
import { html } from "./dom.mjs";

/** @typedef {import("./api.mjs").Bytes} Bytes */

const NUMBERS = new Intl.NumberFormat("en-GB");
const LISTS = new Intl.ListFormat("en-GB");
// Controls, bidirectional overrides and whatever else shows as nothing. Spaces other than the plain one are among them.
const INVISIBLE = /((?! )[\p{Cc}\p{Cf}\p{Cs}\p{Z}\p{Default_Ignorable_Code_Point}])/u;
/** @type {Record<string, string>} */
const ESCAPES = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const SHOWN_CHARACTERS = 240;
const SHOWN_BYTES = 32;
const SHOWN_NAME_CHARACTERS = 24;
const TIMES = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });

/** @type {(id: string) => string} */
export const short = (id) => id.slice(0, 8);
/** @type {(id: string) => Element} */
export const hash = (id) => html("code", { title: id }, short(id));
/** @type {(value: number | bigint) => string} */
export const number = (value) => NUMBERS.format(value);
/** @type {(count: number, one: string, many?: string) => string} */
export const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
/** @type {(words: string[]) => string} */
export const listed = (words) => LISTS.format(words);
/** @type {(words: string[]) => string} */
export const areOrIs = (words) => `${listed(words)} ${words.length === 1 ? "is" : "are"}`;

/** @type {(bytes: Bytes) => Uint8Array<ArrayBuffer>} */
export const decode = (bytes) =>
  typeof bytes === "string" ? new TextEncoder().encode(bytes) : Uint8Array.from(atob(bytes.base64), (c) => c.charCodeAt(0));

/** @type {(data: Uint8Array) => Bytes} In the form that the API would give. */
export function encode(data) {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(data);
  } catch {
    return { base64: btoa(Array.from(data, (byte) => String.fromCharCode(byte)).join("")) };
  }
}

/** @type {(bytes: Bytes) => boolean} Whether {@link stored} shows all of it, as it is. */
export const isPlain = (bytes) => typeof bytes === "string" && bytes.length <= SHOWN_CHARACTERS && !INVISIBLE.test(bytes);

/** @type {(text: string) => Element} A remark of the page's, which stored text cannot imitate. */
const remark = (text) => html("span", { class: "escape" }, text);

/** @type {(character: string) => string} */
const spell = (character) => ESCAPES[character] ?? `U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`;

/** @type {(base64: string) => import("./dom.mjs").Child} */
function binary(base64) {
  const length = (base64.length / 4) * 3 - (base64.slice(-2).split("=").length - 1);
  const start = decode({ base64: base64.slice(0, 4 * SHOWN_BYTES) }).subarray(0, SHOWN_BYTES);
  const digits = Array.from(start, (byte) => byte.toString(16).padStart(2, "0")).join(" ");
  return [remark(counted(length, "byte")), " ", digits, length > SHOWN_BYTES && [" ", remark("…")]];
}

/**
 * Shows the start of what anyone may have written, so that it can neither hide a part of itself nor reorder its neighbours.
 * @type {(bytes: Bytes) => Element}
 */
export function stored(bytes) {
  if (typeof bytes !== "string") return html("bdi", { class: "stored" }, binary(bytes.base64));
  const start = [...bytes.slice(0, 2 * SHOWN_CHARACTERS)].slice(0, SHOWN_CHARACTERS).join("");
  return html("bdi", { class: "stored", dir: "ltr" },
    bytes === "" && remark("empty"),
    start.split(INVISIBLE).map((part, i) => (i % 2 ? remark(spell(part)) : part)),
    start.length < bytes.length && remark("…"));
}

/**
 * Is to a name in a sentence or a drawing what {@link stored} is to text that has an element of its own.
 * @type {(name: string) => string}
 */
export function label(name) {
  const characters = [...name.replace(new RegExp(INVISIBLE, "gu"), spell).replace(/(\p{M}{3})\p{M}+/gu, "$1")];
  const shown = characters.slice(0, SHOWN_NAME_CHARACTERS).join("") + (characters.length > SHOWN_NAME_CHARACTERS ? "…" : "");
  // No script below Hebrew runs from the right. Any other is isolated, so that it cannot reorder its neighbours.
  return /[^\0-\u058f]/u.test(shown) ? `\u2068${shown}\u2069` : shown;
}

/** @type {(attribution?: import("./api.mjs").Attribution) => import("./dom.mjs").Child} Who wrote something, and when. */
export const byline = ({ writer, time } = {}) =>
  writer && html("small", { class: "byline" },
    /^[0-9a-f]{64}$/.test(writer) ? hash(writer) : stored(writer),
    time && [" ", html("time", { datetime: time, title: `${time}, by the writer’s own clock` }, TIMES.format(new Date(time)))]);

/** @type {(reason: string) => string} Makes a sentence of an error, which may quote a peer or a file. */
export const sentence = (reason) =>
  `${reason.replace(new RegExp(INVISIBLE, "gu"), " ").replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase())}.`;
