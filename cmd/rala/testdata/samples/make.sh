#!/usr/bin/env bash
# Writes one of everything that rala stores into a new directory. The keys in it
# are a throwaway devnet's. A released version's samples are never written again.
set -euo pipefail
out="$1"
RALA_DIR="$(mktemp -d)"
export RALA_DIR
trap 'rala devnet down; rm -rf "$RALA_DIR"' EXIT

mkdir "$out"
rala devnet up --detach
rala set add s kept removed
rala set remove s removed
rala counter add c 5 --idempotency-key once
rala max put m -3
# Enough for a landmark, a value on the shelf, and a body in chunks.
for n in $(seq 140); do rala max put old "$n"; done
rala kv put long "$(seq 4000)"
rala devnet fork r3
until rala status --dir "$RALA_DIR/r1" --json | grep -q '"key_period": 2'; do sleep 0.1; done
rala kv put k v --receipt "$out/receipt.json" --dir "$RALA_DIR/r1"
rala proof export "$(rala proof list --json | grep '"id"' | cut -d'"' -f4)" "$out/proof.json"
rala keys card "$out/card.json" --dir "$RALA_DIR/r1"
rala member remove s1 --output "$out/motion.json"
rala export "$out/export.jsonl"
rala devnet down

mkdir "$out/node"
cp -r "$RALA_DIR"/r1/{db,genesis.json,identity.key,replica.key} "$out/node"
echo 'api = "127.0.0.1:0"' >"$out/node/rala.toml"
