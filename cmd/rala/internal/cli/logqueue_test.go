package cli

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

func TestAStalledReaderLosesTheOldestLinesAndIsToldHowMany(t *testing.T) {
	reader, writer := io.Pipe()
	lost := 0
	q := &logQueue{out: writer, onLoss: func(lines int) { lost += lines }}
	const lines = 3000
	padding := strings.Repeat(".", 1000)
	for i := range lines {
		fmt.Fprintln(q, i, padding)
	}
	go func() {
		q.wait(time.Now().Add(time.Minute))
		writer.Close()
	}()
	read, last := 0, -1
	for scanner := bufio.NewScanner(reader); scanner.Scan(); read++ {
		var number int
		var rest string
		if _, err := fmt.Sscan(scanner.Text(), &number, &rest); err != nil || number <= last || rest != padding {
			t.Fatalf("after line %d comes %.40q", last, scanner.Text())
		}
		last = number
	}
	if last != lines-1 || read+lost != lines || (read-1)*len(padding) > maxQueuedBytes {
		t.Errorf("read %d lines up to number %d, and was told of %d lost", read, last, lost)
	}
}
