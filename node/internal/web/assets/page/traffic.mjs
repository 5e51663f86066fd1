// Throughput and latency, over the last two minutes.
import { html, section, svg } from "./dom.mjs";
import { WINDOW_MS, lately, latency, perSecond, samples } from "./metrics.mjs";
import { number } from "./text.mjs";

/** @typedef {(from: import("./metrics.mjs").Sample, to: import("./metrics.mjs").Sample) => number | undefined} Measure */

const [WIDTH, HEIGHT] = [240, 36];
const RATE_MS = 6000;
const SHORTEST_SPAN_MS = 20_000;

/** @type {(value: number | undefined) => string} */
const figure = (value) => (value === undefined ? "–" : number(value < 10 ? Number(value.toFixed(1)) : Math.round(value)));

/** The time that the charts cover, which grows while the page is open. */
const span = () => Math.min(WINDOW_MS, Math.max(SHORTEST_SPAN_MS, (samples.at(-1)?.at ?? 0) - (samples[0]?.at ?? 0)));

/** @type {(measure: Measure) => {bars: Element, peak: number}} */
function chart(measure) {
  const values = samples.slice(1).map((to, i) => measure(samples[i], to) ?? 0);
  const peak = Math.max(0, ...values);
  /** @type {(i: number) => number} */
  const x = (i) => WIDTH * (1 - (samples[samples.length - 1].at - samples[i].at) / span());
  const bars = values.map((value, i) => {
    const height = 1 + ((HEIGHT - 1) * value) / peak;
    return value > 0 && svg("rect", { x: x(i), y: HEIGHT - height, width: 0.8 * (x(i + 1) - x(i)), height });
  });
  return { peak, bars: svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": true }, bars) };
}

/** @type {(title: string, value: number | undefined, unit: string, bars: Element, remark: string) => Element} */
const gauge = (title, value, unit, bars, remark) =>
  html("div", { class: "gauge", "data-key": title },
    html("h3", {}, title),
    html("p", {}, html("strong", { class: value === undefined && "none" }, figure(value)), " ", value !== undefined && unit),
    bars,
    html("small", {}, remark));

/** @type {(title: string, counter: string) => Element} */
function rateGauge(title, counter) {
  const recent = lately(RATE_MS);
  const { bars, peak } = chart((from, to) => perSecond(from, to, counter));
  return gauge(title, recent && perSecond(...recent, counter), "a second", bars, `whole network · peak ${figure(peak)}`);
}

/** @type {(title: string, kind: "read" | "write") => Element} */
function latencyGauge(title, kind) {
  const recent = lately(WINDOW_MS);
  const [median, tail] = [0.5, 0.99].map((share) => recent && latency(...recent, kind, share)).map((seconds) => seconds && 1000 * seconds);
  const { bars } = chart((from, to) => latency(from, to, kind, 0.5));
  return gauge(title, median, "ms median", bars, tail ? `this node · 99% in ${figure(tail)} ms` : "none through this node");
}

export const traffic = () =>
  section("Traffic", { class: "traffic" }, html("small", {}, `last ${Math.round(span() / 1000)} seconds`),
    html("div", { class: "gauges" },
      rateGauge("Operations", "rala_applied_operations_total"),
      rateGauge("Decisions", "rala_decisions_total"),
      latencyGauge("Write latency", "write"),
      latencyGauge("Read latency", "read")));
