// Prints, for each file in a directory, why verify.mjs refuses it under that directory's genesis, or "".
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Refusal, verify } from "../../node/internal/web/assets/verifier/verify.mjs";

const dir = process.argv[2];
const genesis = readFileSync(join(dir, "genesis.json"));
const refusals = {};
for (const name of readdirSync(dir).filter((name) => name !== "genesis.json")) {
  try {
    await verify(readFileSync(join(dir, name)), genesis);
    refusals[name] = "";
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    refusals[name] = error.message;
  }
}
console.log(JSON.stringify(refusals));
