package protocol

import (
	"github.com/rala-project/rala/protocol/internal/attest"
	"github.com/rala-project/rala/protocol/internal/document"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// The limits on what users hand over.
const (
	MaxOperations    = signed.MaxOperations   // in one batch: 10,000
	MaxBatchBytes    = signed.MaxBatchBytes   // 4 MiB of users' data, and room to frame each operation
	MaxInputs        = signed.MaxInputs       // of one [Instance]: 32
	MaxDocumentBytes = document.MaxBytes      // of a genesis, card, motion or proof file: 1 MiB
	MaxReceiptBytes  = attest.MaxReceiptBytes // of a receipt file: 32 MiB
)

// CheckBatch returns [ErrTooLarge] for operations that no entry can hold.
func CheckBatch(operations [][]byte) error { return signed.CheckBatch(operations) }

// Why a peer turns an operation down. Nothing has been sent in any of these cases.
var (
	ErrTooLarge     = signed.ErrTooLarge     // the batch is past a limit
	ErrOverloaded   = client.ErrOverloaded   // too many operations are waiting
	ErrNoGrant      = client.ErrNoGrant      // writers are listed, and this one has no [Grant] that allows it
	ErrInadmissible = client.ErrInadmissible // a submitted entry is invalid, or rests on something unknown
)

// ErrNeedsVersion2 refuses what a network of version 1 cannot have.
var ErrNeedsVersion2 = signed.ErrNeedsVersion2

// ErrUncertified means that no one certificate holds the operations of a receipt: a fork awaits its join, or nothing was ever written.
var ErrUncertified = ledger.ErrUncertified

// ErrLostCursor means that a watch's cursor names no place in this peer's journal.
var ErrLostCursor = ledger.ErrLostCursor
