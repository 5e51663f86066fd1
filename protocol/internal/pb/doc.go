// Package pb is the generated protobuf form of the messages between peers, and of a stored certificate.
package pb

//go:generate protoc --go_out=. --go_opt=paths=source_relative wire.proto
