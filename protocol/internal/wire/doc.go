// Package wire is the protobuf form of the messages between peers.
package wire

//go:generate protoc --go_out=. --go_opt=paths=source_relative wire.proto
