package store

import "sync"

// failure keeps the first error of a store, which is the cause of all later ones.
type failure struct {
	once    sync.Once
	failed  chan struct{} // closed once cause is set
	cause   error
	onFirst func(error)
}

func newFailure(onFirst func(error)) *failure {
	return &failure{failed: make(chan struct{}), onFirst: onFirst}
}

// fail is record for those who need no answer.
func (f *failure) fail(err error) { _ = f.record(err) }

// record returns the first error so far, which may be this one, or nil.
func (f *failure) record(err error) error {
	if err != nil {
		f.once.Do(func() {
			f.cause = err
			close(f.failed)
			f.onFirst(err)
		})
	}
	return f.err()
}

func (f *failure) err() error {
	select {
	case <-f.failed:
		return f.cause
	default:
		return nil
	}
}
