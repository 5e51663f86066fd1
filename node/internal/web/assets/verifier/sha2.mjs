// SHA-256 and SHA-512. A page on plain HTTP has no WebCrypto unless it is on loopback, so there they are computed here.

/** @typedef {[bigint, bigint, bigint]} Turns */
/** @typedef {{bits: bigint, rounds: number, schedule: [Turns, Turns], mix: [Turns, Turns]}} Variant */

/** @type {Record<"SHA-256" | "SHA-512", Variant>} From FIPS 180-4. */
const VARIANTS = {
  "SHA-256": { bits: 32n, rounds: 64, schedule: [[7n, 18n, 3n], [17n, 19n, 10n]], mix: [[2n, 13n, 22n], [6n, 11n, 25n]] },
  "SHA-512": { bits: 64n, rounds: 80, schedule: [[1n, 8n, 7n], [19n, 61n, 6n]], mix: [[28n, 34n, 39n], [14n, 18n, 41n]] },
};

/** @type {(prime: bigint, degree: bigint) => bigint} The first 64 bits after the point of a prime's root. */
function fractionOfRoot(prime, degree) {
  let root = 0n;
  for (let bit = 1n << 68n; bit > 0n; bit >>= 1n) if ((root | bit) ** degree <= prime << (64n * degree)) root |= bit;
  return BigInt.asUintN(64, root);
}

/** @type {bigint[]} */
const PRIMES = [];
for (let n = 2n; PRIMES.length < 80; n++) if (PRIMES.every((prime) => n % prime)) PRIMES.push(n);
const FIRST_STATE = PRIMES.slice(0, 8).map((prime) => fractionOfRoot(prime, 2n));
const ROUND_CONSTANTS = PRIMES.map((prime) => fractionOfRoot(prime, 3n));

/** @type {(message: Uint8Array, blockBytes: number) => DataView} */
function pad(message, blockBytes) {
  const padded = new Uint8Array(Math.ceil((message.length + 1 + blockBytes / 8) / blockBytes) * blockBytes);
  padded.set(message);
  padded[message.length] = 0x80;
  const view = new DataView(padded.buffer);
  view.setBigUint64(padded.length - 8, 8n * BigInt(message.length));
  return view;
}

/** @type {(variant: Variant, message: Uint8Array) => Uint8Array} */
function compute({ bits, rounds, schedule, mix }, message) {
  const [wordBytes, mask, unused] = [Number(bits) / 8, (1n << bits) - 1n, 64n - bits];
  /** @type {(word: bigint, by: bigint) => bigint} It leaves high bits, which each sum masks off. */
  const turn = (word, by) => (word >> by) | (word << (bits - by));
  /** @type {(word: bigint, by: Turns) => bigint} */
  const spread = (word, by) => turn(word, by[0]) ^ turn(word, by[1]) ^ (word >> by[2]);
  /** @type {(word: bigint, by: Turns) => bigint} */
  const stir = (word, by) => turn(word, by[0]) ^ turn(word, by[1]) ^ turn(word, by[2]);

  const blocks = pad(message, 16 * wordBytes);
  let state = FIRST_STATE.map((word) => word >> unused);
  for (let at = 0; at < blocks.byteLength; ) {
    /** @type {bigint[]} */
    const words = [];
    for (; words.length < 16; at += wordBytes) words.push(bits === 32n ? BigInt(blocks.getUint32(at)) : blocks.getBigUint64(at));
    let [a, b, c, d, e, f, g, h] = state;
    for (let i = 0; i < rounds; i++) {
      words[i] ??= (words[i - 16] + spread(words[i - 15], schedule[0]) + words[i - 7] + spread(words[i - 2], schedule[1])) & mask;
      const first = h + stir(e, mix[1]) + ((e & f) ^ (~e & g)) + (ROUND_CONSTANTS[i] >> unused) + words[i];
      const second = stir(a, mix[0]) + ((a & b) ^ (a & c) ^ (b & c));
      [a, b, c, d, e, f, g, h] = [(first + second) & mask, a, b, c, (d + first) & mask, e, f, g];
    }
    state = [a, b, c, d, e, f, g, h].map((word, i) => (word + state[i]) & mask);
  }
  return Uint8Array.from({ length: 8 * wordBytes }, (_, i) =>
    Number((state[Math.floor(i / wordBytes)] >> BigInt(8 * (wordBytes - 1 - (i % wordBytes)))) & 0xffn));
}

/** @type {(name: keyof typeof VARIANTS, message: Uint8Array) => Promise<Uint8Array>} */
export async function digest(name, message) {
  const subtle = globalThis.crypto?.subtle;
  return subtle ? new Uint8Array(await subtle.digest(name, /** @type {BufferSource} */ (message))) : compute(VARIANTS[name], message);
}
