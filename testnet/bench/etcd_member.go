package main

import (
	"fmt"
	"net/url"
	"strings"

	"go.etcd.io/etcd/server/v3/embed"
)

const etcdRole = "etcd-member"

// etcdSettings tells a member its place. The addresses are those of all members.
type etcdSettings struct {
	Index          int
	Dir            string
	Peers, Clients []string
}

// runEtcdMember runs a member with etcd's defaults, which include syncing to disk. Only its logging is reduced.
func runEtcdMember(s etcdSettings) error {
	var members []string
	for i, address := range s.Peers {
		members = append(members, fmt.Sprintf("m%d=http://%s", i, address))
	}
	peer, client := []url.URL{{Scheme: "http", Host: s.Peers[s.Index]}}, []url.URL{{Scheme: "http", Host: s.Clients[s.Index]}}
	config := embed.NewConfig()
	config.Name, config.Dir, config.InitialCluster = fmt.Sprint("m", s.Index), s.Dir, strings.Join(members, ",")
	config.ListenPeerUrls, config.AdvertisePeerUrls = peer, peer
	config.ListenClientUrls, config.AdvertiseClientUrls = client, client
	// With HTTP on a socket of its own, gRPC does not share a listener, which etcd advises for speed.
	config.ListenClientHttpUrls = []url.URL{{Scheme: "http", Host: "127.0.0.1:0"}}
	config.LogLevel = "error"
	member, err := embed.StartEtcd(config)
	if err != nil {
		return err
	}
	return <-member.Err()
}
