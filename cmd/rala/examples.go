package main

import (
	"strings"

	"github.com/spf13/cobra"
)

// examples are shown by --help, under the command's path. A test parses each.
var examples = map[string][]string{
	"rala":      {"rala demo", "rala devnet up --detach", "rala kv put colour green", "rala kv get colour", "rala devnet down"},
	"rala demo": {"rala demo", "rala demo --input hosts.txt --save evidence"},
	"rala devnet": {
		"rala devnet up --detach", "rala devnet kill r1", "rala devnet start r1", "rala devnet fork", "rala devnet status", "rala devnet down",
	},

	"rala kv":         {"rala kv put config/colour green", "rala kv get config/colour", "rala kv list config/", "rala kv del config/colour"},
	"rala kv put":     {"rala kv put colour green --receipt receipt.json", "rala kv put logo --file logo.png"},
	"rala kv import":  {"rala kv import settings.json", "rala kv import hosts.csv --key host --value reason"},
	"rala set":        {"rala set add revoked 0A 0B", "rala set has revoked 0A", "rala set list revoked"},
	"rala set import": {"rala set import denied hosts.txt", "rala set import denied hosts.csv --column host"},
	"rala counter":    {"rala counter add orders 1 --idempotency-key order-17", "rala counter add orders -1", "rala counter get orders"},
	"rala max":        {"rala max put release 7", "rala max get release"},
	"rala snapshot":   {"rala snapshot prefix:config/ set:revoked counter:orders"},
	"rala watch":      {"rala watch --from start --object kv --prefix config/"},
	"rala log":        {"rala log --prefix config/", "rala log --writer acme --json"},
	"rala import":     {"rala import backup.jsonl", "rala import survivor-*.jsonl"},
	"rala export":     {"rala export backup.jsonl", "rala export --consistency local survivor.jsonl"},
	"rala agree":      {"rala agree commit-adopt next-release 1.4"},
	"rala oneshot":    {"rala oneshot open ceremony", "rala oneshot propose ceremony@HASH my-share"},

	"rala proof": {
		"rala proof list", "rala proof show 7f3a", "rala proof export 7f3a proof.json", "rala proof verify proof.json --genesis genesis.json",
	},
	"rala receipt": {"rala set add revoked 0A --receipt receipt.json", "rala receipt verify receipt.json --genesis genesis.json"},
	"rala audit":   {"rala audit mine.jsonl theirs.jsonl receipt.json --genesis genesis.json"},

	"rala bench": {"rala bench --callers 256", "rala bench --operation get --callers 1 --libp2p", "rala bench --batch 100 --duration 30s --json"},
	"rala init":  {"rala init --name acme --announce /dns4/node.example.org/tcp/4001"},
	"rala join":  {"rala join genesis.json --network ID", "rala join rala:ID@/ip4/192.0.2.7/tcp/4001/p2p/PEER --exit"},

	"rala genesis": {"rala genesis a.json b.json c.json --spare s.json --name example --admin KEY --grant-founders"},
	"rala admin grant": {
		"rala admin grant card.json --scope acme/ --key admin.key", "rala admin grant acme --scope shared/ --add-only --key admin.key",
		"rala admin grant acme --read-only --replace --key admin.key",
	},
	"rala admin revoke":  {"rala admin revoke acme --key admin.key"},
	"rala admin replace": {"rala admin replace --admin KEY-1 --admin KEY-2 --admin KEY-3 --threshold 2 --key admin.key"},
	"rala admin": {
		"rala admin keygen one.key", "rala member add card.json --key one.key --output motion.json",
		"rala admin sign motion.json --key two.key", "rala admin submit motion.json",
	},
	"rala member": {"rala member list", "rala member add card.json --key admin.key", "rala member replace 7f3a card.json --key admin.key"},
	"rala spare":  {"rala spare add card.json --key admin.key"},
}

func addExamples(command *cobra.Command) {
	if lines := examples[command.CommandPath()]; lines != nil {
		command.Example = "  " + strings.Join(lines, "\n  ")
	}
	for _, child := range command.Commands() {
		addExamples(child)
	}
}
