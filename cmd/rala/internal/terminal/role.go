package terminal

import "github.com/rala-project/rala/protocol"

// Role names a replica's role for people. In JSON a retired replica has the role "evicted" too, since scripts rely on that.
func Role(role protocol.Role, retired bool) string {
	if retired {
		return "retired"
	}
	return string(role)
}
