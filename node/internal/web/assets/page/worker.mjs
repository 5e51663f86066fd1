// Runs the verifier off the page's thread, since a large receipt takes seconds.
import { Refusal, verify } from "../verifier/verify.mjs";

/** @type {(blob: Blob) => Promise<Uint8Array>} */
const bytesOf = async (blob) => new Uint8Array(await blob.arrayBuffer());

onmessage = async (/** @type {MessageEvent<{file: Blob, genesis: Blob}>} */ { data: { file, genesis } }) => {
  try {
    postMessage({ finding: await verify(await bytesOf(file), await bytesOf(genesis)) });
  } catch (error) {
    postMessage(error instanceof Refusal ? { refusal: error.message } : { failure: String(error) });
  }
};
