// Unkeyed BLAKE2b with 32 bytes of output (RFC 7693), which WebCrypto lacks.

const BLOCK_BYTES = 128;
const INITIAL_STATE = [
  0x6a09e667f3bcc908n, 0xbb67ae8584caa73bn, 0x3c6ef372fe94f82bn, 0xa54ff53a5f1d36f1n,
  0x510e527fade682d1n, 0x9b05688c2b3e6c1fn, 0x1f83d9abfb41bd6bn, 0x5be0cd19137e2179n,
];
const WORD_ORDERS = [
  "0123456789abcdef", "ea489fd61c02b753", "b8c052fdae367194", "7931dcbe265a40f8", "905724afe1bc683d",
  "2c6a0b834d75fe19", "c51fed4a0763928b", "db7ec13950f4862a", "6fe9b308c2d714a5", "a2847615fb9e3cd0",
].map((row) => [...row].map((digit) => parseInt(digit, 16)));
const COLUMNS_THEN_DIAGONALS = [
  [0, 4, 8, 12], [1, 5, 9, 13], [2, 6, 10, 14], [3, 7, 11, 15],
  [0, 5, 10, 15], [1, 6, 11, 12], [2, 7, 8, 13], [3, 4, 9, 14],
];

/** @type {(word: bigint, bits: bigint) => bigint} */
const rotateRight = (word, bits) => (word >> bits) | (word << (64n - bits));

/**
 * Half of the mixing function. The typed array cuts each result to 64 bits.
 * @type {(work: BigUint64Array, lane: number[], word: bigint, first: bigint, second: bigint) => void}
 */
function stir(work, [a, b, c, d], word, first, second) {
  work[a] += work[b] + word;
  work[d] = rotateRight(work[d] ^ work[a], first);
  work[c] += work[d];
  work[b] = rotateRight(work[b] ^ work[c], second);
}

/** @type {(state: BigUint64Array, block: DataView, bytesSoFar: number, isLast: boolean) => void} */
function compress(state, block, bytesSoFar, isLast) {
  const work = BigUint64Array.of(...state, ...INITIAL_STATE);
  work[12] ^= BigInt(bytesSoFar);
  if (isLast) work[14] = ~work[14];
  for (let round = 0; round < 12; round++) {
    const order = WORD_ORDERS[round % 10];
    COLUMNS_THEN_DIAGONALS.forEach((lane, i) => {
      stir(work, lane, block.getBigUint64(8 * order[2 * i], true), 32n, 24n);
      stir(work, lane, block.getBigUint64(8 * order[2 * i + 1], true), 16n, 63n);
    });
  }
  for (let i = 0; i < 8; i++) state[i] ^= work[i] ^ work[i + 8];
}

/** @type {(message: Uint8Array) => Uint8Array} */
export function blake2b256(message) {
  const state = BigUint64Array.from(INITIAL_STATE);
  state[0] ^= 0x01010020n; // Depth 1, fanout 1, no key, 32 bytes of output.
  const padded = new Uint8Array(Math.max(1, Math.ceil(message.length / BLOCK_BYTES)) * BLOCK_BYTES);
  padded.set(message);
  for (let end = BLOCK_BYTES; end <= padded.length; end += BLOCK_BYTES) {
    const block = new DataView(padded.buffer, end - BLOCK_BYTES, BLOCK_BYTES);
    compress(state, block, Math.min(end, message.length), end === padded.length);
  }
  const digest = new DataView(new ArrayBuffer(32));
  for (let i = 0; i < 4; i++) digest.setBigUint64(8 * i, state[i], true);
  return new Uint8Array(digest.buffer);
}
