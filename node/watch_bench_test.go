//go:build unix

package node

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/rala-project/rala/node/api"
)

// BenchmarkIdleWatchers writes over HTTP to a network of one replica, with and without watchers whose prefixes the writes just miss.
// Beside the time, it reports the processor time of the whole process, which other work on the machine disturbs less.
func BenchmarkIdleWatchers(b *testing.B) {
	for _, load := range []struct{ writers, batch int }{{1, 1}, {16, 1}, {1, 1000}} {
		for _, watchers := range []int{0, 1000} {
			b.Run(fmt.Sprintf("writers=%d/batch=%d/watchers=%d", load.writers, load.batch, watchers), func(b *testing.B) {
				node, _ := start(b, found(b, 1)[0], nil)
				for i := range watchers {
					openIdleWatch(b, node, fmt.Sprintf("tenant%d/config/", i))
				}
				var written atomic.Int64
				var writers sync.WaitGroup
				b.ResetTimer()
				before := processorTime()
				for range load.writers {
					writers.Go(func() {
						for i := written.Add(1); i <= int64(b.N); i = written.Add(1) {
							must(node.Apply(b.Context(), batchOfPuts(i, load.batch)))
						}
					})
				}
				writers.Wait()
				b.StopTimer()
				b.ReportMetric(float64(processorTime()-before)/float64(b.N), "cpu-ns/op")
			})
		}
	}
}

func batchOfPuts(number int64, size int) (batch api.Batch) {
	for i := range int64(size) {
		batch.Operations = append(batch.Operations, api.Put(fmt.Sprintf("tenant%d/data/%d", (number+i)%1000, number), []byte("value")))
	}
	return batch
}

// openIdleWatch uses a bare connection, so that the watcher's side costs this process nothing.
func openIdleWatch(b *testing.B, node api.Remote, prefix string) {
	conn := must(net.Dial("tcp", strings.TrimPrefix(node.URL, "http://")))
	b.Cleanup(func() { _ = conn.Close() })
	fmt.Fprintf(conn, "GET /v1/watch?prefix=%s HTTP/1.1\r\nHost: localhost\r\n\r\n", prefix)
	if response := must(http.ReadResponse(bufio.NewReader(conn), nil)); response.StatusCode != http.StatusOK { //nolint:bodyclose // it never ends
		b.Fatal(response.Status)
	}
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	must(0, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
