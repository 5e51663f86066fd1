// Prints, for each file in a directory, what verify.mjs finds in it under that directory's genesis, or why it refuses it.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Refusal, verify } from "../../node/internal/web/assets/verifier/verify.mjs";

const dir = process.argv[2];
const genesis = readFileSync(join(dir, "genesis.json"));
/** @type {Record<string, object>} */
const verdicts = {};
for (const name of readdirSync(dir).filter((name) => name.endsWith(".json") && name !== "genesis.json")) {
  try {
    verdicts[name] = await verify(readFileSync(join(dir, name)), genesis);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    verdicts[name] = { refusal: error.message };
  }
}
console.log(JSON.stringify(verdicts));
