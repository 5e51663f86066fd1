// Package protonames lets etcd and GossipSub share a program. Each registers a
// file named rpc.proto, at which protobuf panics unless it is told not to.
//
// Go initialises packages in the order of their paths as their imports allow, so
// this one, which imports only os, comes before protobuf's own.
package protonames

import "os"

func init() { _ = os.Setenv("GOLANG_PROTOBUF_REGISTRATION_CONFLICT", "ignore") }
