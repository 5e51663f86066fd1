package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/node/internal/store"
	"github.com/rala-project/rala/protocol"
)

// CheckDatabase says why the node could not open its database. It reads only the
// database's logs, and changes nothing, so the node may be running. A directory that has no database yet passes.
func (d Dir) CheckDatabase(ctx context.Context) error {
	return d.withDatabase(ctx, (*store.Copy).CheckNotedTable)
}

// VerifyDatabase is [Dir.CheckDatabase], and also reads all that is stored. It verifies the checksums of every
// table, and then the hashes and signatures of every entry, certificate, key chain, proof and journal record.
func (d Dir) VerifyDatabase(ctx context.Context) error {
	genesis, err := d.Genesis()
	if err != nil {
		return err
	}
	return d.withDatabase(ctx, func(database *store.Copy) error {
		if err := database.CheckTables(ctx); err != nil {
			return err
		}
		if err := protocol.Driver(driver.Key{}).CheckStore(genesis, interruptible{ctx, database}); err != nil {
			return fmt.Errorf("%s: %w", d.path(databaseDir), err)
		}
		return nil
	})
}

func (d Dir) withDatabase(ctx context.Context, check func(*store.Copy) error) error {
	if !d.has(databaseDir) {
		return nil
	}
	database, err := store.OpenCopy(vfs.Default, d.path(databaseDir))
	if errors.Is(err, store.ErrNoDatabase) {
		return nil
	} else if err != nil {
		return err
	}
	defer database.Close()
	if err := check(database); ctx.Err() == nil {
		return err
	}
	return ctx.Err() // the check would call that damage
}

// interruptible ends a long check with its context.
type interruptible struct {
	ctx  context.Context
	disk protocol.Reader
}

func (r interruptible) Get(key []byte) ([]byte, error) {
	if err := r.ctx.Err(); err != nil {
		return nil, err
	}
	return r.disk.Get(key)
}

func (r interruptible) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	return r.disk.Scan(prefix, from, func(key, value []byte) error {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		return visit(key, value)
	})
}
