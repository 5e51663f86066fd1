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
	etcdAll = setup{etcd, "all endpoints", func(ctx context.Context, env *trialEnv) (cluster, error) {
		e, err := env.startEtcd(ctx)
		if err != nil {
			return cluster{}, err
		}
		return e.clusterVia(e.endpoints...)
	}}
	etcdLeader = setup{etcd, "leader only", func(ctx context.Context, env *trialEnv) (cluster, error) {
		e, err := env.startEtcd(ctx)
		if err != nil {
			return cluster{}, err
		}
		return e.clusterVia(e.endpoints[e.leader])
	}}
)

type etcdCluster struct {
	trialEnv  *trialEnv
	endpoints []string
	members   []*clientv3.Client // each talks to one member
	leader    int
}

func (env *trialEnv) startEtcd(ctx context.Context) (*etcdCluster, error) {
	addresses, err := freeAddresses(2 * etcdMembers)
	if err != nil {
		return nil, err
	}
	settings := etcdSettings{Peers: addresses[:etcdMembers], Clients: addresses[etcdMembers:]}
	for settings.Index = range etcdMembers {
		name := fmt.Sprint("etcd", settings.Index)
		settings.Dir = filepath.Join(env.dir, name)
		if _, err := env.startServer(name, selfCommand(etcdRole, settings)); err != nil {
			return nil, err
		}
	}
	return env.connectEtcd(ctx, settings.Clients)
}

// connectEtcd returns once every member serves, and one leads.
func (env *trialEnv) connectEtcd(ctx context.Context, endpoints []string) (*etcdCluster, error) {
	e := &etcdCluster{trialEnv: env, endpoints: endpoints}
	for _, endpoint := range endpoints {
		if err := env.awaitListener(ctx, endpoint); err != nil {
			return nil, err
		}
		member, err := e.connect(endpoint)
		if err != nil {
			return nil, err
		}
		e.members = append(e.members, member)
	}
	if err := env.await(ctx, stepTimeout, e.checkApplied); err != nil {
		return nil, err
	}
	return e, env.await(ctx, stepTimeout, e.updateLeader)
}

func (e *etcdCluster) updateLeader(ctx context.Context) error {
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
		e.trialEnv.onClose(client.Close)
	}
	return client, err
}

// checkApplied makes a linearizable read on each member, which answers only once it has applied all earlier writes.
func (e *etcdCluster) checkApplied(ctx context.Context) error {
	for _, member := range e.members {
		if _, err := member.Get(ctx, "absent"); err != nil {
			return err
		}
	}
	return nil
}

func (e *etcdCluster) clusterVia(endpoints ...string) (cluster, error) {
	client, err := e.connect(endpoints...)
	c := cluster{store: etcdStore{client: client}, checkApplied: e.checkApplied}
	for _, member := range e.members {
		c.localStores = append(c.localStores, etcdStore{member, []clientv3.OpOption{clientv3.WithSerializable()}})
	}
	return c, err
}

// etcdStore makes a batch one transaction.
type etcdStore struct {
	client      *clientv3.Client
	readOptions []clientv3.OpOption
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
		answer, err := s.client.Get(ctx, p.Key, s.readOptions...)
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
