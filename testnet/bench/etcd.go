package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/rala-project/rala/internal/load"
)

const etcdMembers = 3

// Which of these is faster depends on the load, so both run, and the better is the baseline.
var (
	etcdAll = contender{etcd, "all endpoints", func(ctx context.Context, l *lab) (cluster, error) {
		e, err := l.startEtcd(ctx)
		if err != nil {
			return cluster{}, err
		}
		return e.through(e.endpoints...)
	}}
	etcdLeader = contender{etcd, "leader only", func(ctx context.Context, l *lab) (cluster, error) {
		e, err := l.startEtcd(ctx)
		if err != nil {
			return cluster{}, err
		}
		return e.through(e.endpoints[e.leader])
	}}
)

type etcdCluster struct {
	lab       *lab
	endpoints []string
	members   []*clientv3.Client // each talks to one member
	leader    int
}

func (l *lab) startEtcd(ctx context.Context) (*etcdCluster, error) {
	addresses, err := freeAddresses(2 * etcdMembers)
	if err != nil {
		return nil, err
	}
	settings := etcdSettings{Peers: addresses[:etcdMembers], Clients: addresses[etcdMembers:]}
	for settings.Index = range etcdMembers {
		name := fmt.Sprint("etcd", settings.Index)
		settings.Dir = filepath.Join(l.dir, name)
		if _, err := l.serve(name, itself(etcdRole, settings)); err != nil {
			return nil, err
		}
	}
	return l.reachEtcd(ctx, settings.Clients)
}

// reachEtcd returns once every member serves, and one leads.
func (l *lab) reachEtcd(ctx context.Context, endpoints []string) (*etcdCluster, error) {
	e := &etcdCluster{lab: l, endpoints: endpoints}
	for _, endpoint := range endpoints {
		if err := l.awaitListener(ctx, endpoint); err != nil {
			return nil, err
		}
		member, err := e.connect(endpoint)
		if err != nil {
			return nil, err
		}
		e.members = append(e.members, member)
	}
	if err := l.await(ctx, patience, e.settled); err != nil {
		return nil, err
	}
	return e, l.await(ctx, patience, e.findLeader)
}

func (e *etcdCluster) findLeader(ctx context.Context) error {
	for i, member := range e.members {
		status, err := member.Status(ctx, e.endpoints[i])
		if err != nil {
			return err
		}
		if status.Leader == status.Header.MemberId {
			e.leader = i
			return nil
		}
	}
	return errors.New("etcd has no leader")
}

func (e *etcdCluster) connect(endpoints ...string) (*clientv3.Client, error) {
	client, err := clientv3.New(clientv3.Config{Endpoints: endpoints, Logger: zap.NewNop()})
	if err == nil {
		e.lab.onClose(client.Close)
	}
	return client, err
}

// settled relies on a member answering a linearizable read only when it has applied all before it.
func (e *etcdCluster) settled(ctx context.Context) error {
	for _, member := range e.members {
		if _, err := member.Get(ctx, "absent"); err != nil {
			return err
		}
	}
	return nil
}

func (e *etcdCluster) through(endpoints ...string) (cluster, error) {
	client, err := e.connect(endpoints...)
	c := cluster{store: etcdStore{client: client}, settled: e.settled}
	for _, member := range e.members {
		c.copies = append(c.copies, etcdStore{member, []clientv3.OpOption{clientv3.WithSerializable()}})
	}
	return c, err
}

// etcdStore makes a batch one transaction.
type etcdStore struct {
	client  *clientv3.Client
	reading []clientv3.OpOption
}

func (s etcdStore) Write(ctx context.Context, pairs []load.Pair) (err error) {
	puts := make([]clientv3.Op, len(pairs))
	for i, p := range pairs {
		puts[i] = clientv3.OpPut(p.Key, string(p.Value))
	}
	if len(puts) == 1 {
		_, err = s.client.Do(ctx, puts[0])
	} else {
		_, err = s.client.Txn(ctx).Then(puts...).Commit()
	}
	return err
}

func (s etcdStore) Check(ctx context.Context, pairs []load.Pair) error {
	for _, p := range pairs {
		answer, err := s.client.Get(ctx, p.Key, s.reading...)
		if err != nil {
			return err
		}
		if len(answer.Kvs) == 0 {
			return p.Compare(nil, false)
		}
		if err := p.Compare(answer.Kvs[0].Value, true); err != nil {
			return err
		}
	}
	return nil
}
