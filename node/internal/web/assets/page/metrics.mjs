// Turns the node's Prometheus counters into rates and latencies.
import { request } from "./api.mjs";

/** @typedef {{name: string, labels: Record<string, string>, value: number}} Series */
/** @typedef {{at: number, series: Series[]}} Sample Its time is in milliseconds. */

export const WINDOW_MS = 120_000;
const SAMPLE_MS = 1900; // every second poll
const WANTED = /^(rala_(?:applied_operations_total|decisions_total|requests_total|request_seconds_bucket))(?:\{(.*)\})? (\S+)$/gm;

/** @type {Sample[]} The oldest first. */
export const samples = [];

/** @type {(text: string) => Series[]} */
const parse = (text) =>
  Array.from(text.matchAll(WANTED), ([, name, labels = "", value]) => ({
    name,
    labels: Object.fromEntries(Array.from(labels.matchAll(/(\w+)="([^"]*)"/g), (pair) => pair.slice(1))),
    value: Number(value),
  }));

/** @type {(sample: Sample, name: string, labels: Record<string, string>) => Series[]} */
const select = (sample, name, labels) =>
  sample.series.filter((s) => s.name === name && Object.entries(labels).every(([label, value]) => s.labels[label] === value));

/** @type {(sample: Sample, name: string, labels: Record<string, string>) => number} */
const total = (sample, name, labels) => select(sample, name, labels).reduce((sum, s) => sum + s.value, 0);

export async function sampleMetrics() {
  const last = samples.at(-1);
  if (last && performance.now() - last.at < SAMPLE_MS) return;
  const sample = { series: parse(await request("metrics")), at: performance.now() };
  const hasRestarted = last?.series.some(({ name, labels, value }) => total(sample, name, labels) < value);
  while (samples.length > 0 && (hasRestarted || samples[0].at < sample.at - WINDOW_MS)) samples.shift();
  samples.push(sample);
}

/** @type {(from: Sample, to: Sample, name: string, labels?: Record<string, string>) => number} */
export const growth = (from, to, name, labels = {}) => total(to, name, labels) - total(from, name, labels);

/** @type {(from: Sample, to: Sample, name: string) => number} */
export const perSecond = (from, to, name) => (1000 * growth(from, to, name)) / (to.at - from.at);

/**
 * The seconds within which this share of the requests ended, estimated as Prometheus does. It is undefined if there was none.
 * @type {(from: Sample, to: Sample, kind: "read" | "write", share: number) => number | undefined}
 */
export function latency(from, to, kind, share) {
  const name = "rala_request_seconds_bucket";
  const rank = share * growth(from, to, name, { kind, le: "+Inf" });
  if (rank === 0) return undefined;
  let below = { bound: 0, count: 0 };
  for (const { labels } of select(to, name, { kind }).filter((s) => s.labels.le !== "+Inf")) {
    const [bound, count] = [Number(labels.le), growth(from, to, name, labels)];
    if (count >= rank) return below.bound + ((bound - below.bound) * (rank - below.count)) / (count - below.count);
    below = { bound, count };
  }
  return below.bound;
}

/** @type {(milliseconds: number) => [Sample, Sample] | undefined} The ends of about this long, up to now. */
export function lately(milliseconds) {
  const to = samples.at(-1);
  const from = to && samples.slice(0, -1).find((_, i) => samples[i + 1].at > to.at - milliseconds);
  return from && [from, to];
}
