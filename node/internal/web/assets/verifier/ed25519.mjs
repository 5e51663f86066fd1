// Ed25519 verification by the rules of ZIP-215, which WebCrypto does not promise.
// Every input is public, so nothing here runs in constant time.
import { digest } from "./sha2.mjs";

/** @typedef {[bigint, bigint, bigint, bigint]} Point Extended coordinates: x = X/Z, y = Y/Z, xy = T/Z. */

const PRIME = 2n ** 255n - 19n;
const ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;

// Field elements keep their sign, which saves a correction at every step.
/** @type {(a: bigint, b: bigint) => bigint} */
const times = (a, b) => (a * b) % PRIME;
/** @type {(a: bigint) => boolean} */
const isZero = (a) => a % PRIME === 0n;
/** @type {(bytes: Uint8Array) => bigint} */
const littleEndian = (bytes) => bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);

/** @type {(base: bigint, exponent: bigint) => bigint} */
function power(base, exponent) {
  let result = 1n;
  for (const bit of exponent.toString(2)) {
    result = times(result, result);
    if (bit === "1") result = times(result, base);
  }
  return result;
}

const CURVE_D = times(-121665n, power(121666n, PRIME - 2n));
const ROOT_OF_MINUS_ONE = power(2n, (PRIME - 1n) / 4n);
/** @type {Point} */
const IDENTITY = [0n, 1n, 1n, 0n];
const GENERATOR = decodePoint(times(4n, power(5n, PRIME - 2n)));

/**
 * ZIP-215 admits a y that is not reduced, and a sign bit on x = 0.
 * @type {(encoding: bigint) => Point | undefined}
 */
function decodePoint(encoding) {
  const y = BigInt.asUintN(255, encoding) % PRIME;
  const numerator = times(y, y) - 1n;
  const denominator = times(CURVE_D, y * y) + 1n;
  let x = times(numerator, power(times(numerator, denominator), (PRIME - 5n) / 8n));
  if (!isZero(denominator * x * x - numerator)) x = times(x, ROOT_OF_MINUS_ONE);
  if (!isZero(denominator * x * x - numerator)) return undefined;
  if (x < 0n) x += PRIME;
  if ((x & 1n) !== encoding >> 255n) x = -x;
  return [x, y, 1n, times(x, y)];
}

/** @type {(point: Point) => Point} */
const negate = ([x, y, z, t]) => [-x, y, z, -t];

/** @type {(xTop: bigint, xBottom: bigint, yTop: bigint, yBottom: bigint) => Point} */
const fromFractions = (xTop, xBottom, yTop, yBottom) =>
  [times(xTop, yBottom), times(yTop, xBottom), times(xBottom, yBottom), times(xTop, yTop)];

/** @type {(first: Point, second: Point) => Point} */
function add([x1, y1, z1, t1], [x2, y2, z2, t2]) {
  const zz = times(z1, z2);
  const dtt = times(CURVE_D, t1 * t2);
  return fromFractions((x1 * y2 + y1 * x2) % PRIME, zz + dtt, (y1 * y2 + x1 * x2) % PRIME, zz - dtt);
}

/** @type {(point: Point) => Point} */
function double([x, y, z]) {
  const xx = times(x, x);
  const yy = times(y, y);
  return fromFractions(times(2n * x, y), yy - xx, yy + xx, times(2n * z, z) - yy + xx);
}

/**
 * Computes ap + bq in one pass, so that the two share their doublings.
 * @type {(a: bigint, p: Point, b: bigint, q: Point) => Point}
 */
function combine(a, p, b, q) {
  const addends = [undefined, p, q, add(p, q)];
  let sum = IDENTITY;
  for (let bit = 252n; bit >= 0n; bit--) {
    sum = double(sum);
    const addend = addends[Number((a >> bit) & 1n) + 2 * Number((b >> bit) & 1n)];
    if (addend) sum = add(sum, addend);
  }
  return sum;
}

/** @type {(key: Uint8Array, message: Uint8Array, signature: Uint8Array) => Promise<boolean>} */
export async function verifyEd25519(key, message, signature) {
  if (key.length !== 32 || signature.length !== 64) return false;
  const signer = decodePoint(littleEndian(key));
  const commitment = decodePoint(littleEndian(signature.subarray(0, 32)));
  const response = littleEndian(signature.subarray(32));
  if (!signer || !commitment || response >= ORDER) return false;

  const transcript = new Uint8Array(64 + message.length);
  transcript.set(signature.subarray(0, 32));
  transcript.set(key, 32);
  transcript.set(message, 64);
  const challenge = littleEndian(await digest("SHA-512", transcript)) % ORDER;

  const remainder = add(combine(response, GENERATOR, challenge, negate(signer)), negate(commitment));
  const [x, y, z] = double(double(double(remainder)));
  return isZero(x) && isZero(y - z);
}
