package cli

import (
	"cmp"
	"io"
	stdlog "log"
	"net/url"
	"os"
	"path/filepath"
	"time"

	logging "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
	"go.uber.org/zap"
)

var log = logging.Logger("rala/log")

// The queues in front of standard error and of the log's outputs. They are nil until [SetUpLogs].
var stderrQueue, outputQueue *logQueue

// SetUpLogs sends the logs of Rala and libp2p to one place. Rala logs at level info, unless GOLOG_LOG_LEVEL is set.
// From then on, a reader of the log that stalls or goes away costs only lines of the log.
func SetUpLogs(asJSON bool) error {
	if stderrQueue != nil {
		return nil
	}
	config := logging.GetConfig()
	if asJSON {
		config.Format = logging.JSONOutput
	}
	if err := queueOutputs(&config); err != nil {
		return err
	}
	surviveLostOutput()
	logging.SetupLogging(config)
	stdlog.SetOutput(stderrQueue)
	gologshim.SetDefaultHandler(logging.SlogHandler())
	// quic-go would print its advice on socket buffers outside the log.
	if err := os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true"); err != nil {
		return err
	}
	if os.Getenv("GOLOG_LOG_LEVEL") != "" {
		return nil
	}
	return logging.SetLogLevelRegex("^rala/", "info")
}

// queueOutputs replaces the outputs that go-log's variables have chosen by one queue in front of them.
func queueOutputs(config *logging.Config) error {
	onLoss := func(lines int) { log.Errorw("the log's reader did not keep up, and lines were lost", "lines", lines) }
	stderrQueue = &logQueue{out: os.Stderr, onLoss: onLoss}
	outputQueue = stderrQueue
	if others := otherOutputs(*config); len(others) > 0 {
		out, _, err := zap.Open(others...)
		if err != nil {
			return err
		}
		if config.Stderr {
			out = zap.CombineWriteSyncers(out, stderrQueue)
		}
		outputQueue = &logQueue{out: out, onLoss: onLoss}
	}
	config.Stderr, config.Stdout, config.File, config.URL = false, false, "", "queue:"
	return zap.RegisterSink("queue", func(*url.URL) (zap.Sink, error) { return outputQueue, nil })
}

func otherOutputs(config logging.Config) (paths []string) {
	if config.Stdout {
		paths = append(paths, "stdout")
	}
	if config.File != "" {
		absolute, _ := filepath.Abs(config.File)
		paths = append(paths, cmp.Or(absolute, config.File))
	}
	if config.URL != "" {
		paths = append(paths, config.URL)
	}
	return paths
}

// Stderr returns standard error. After [SetUpLogs] it keeps its order with the log, and never blocks.
func Stderr() io.Writer {
	if stderrQueue == nil {
		return os.Stderr
	}
	return stderrQueue
}

// FlushLogs gives the log's reader a moment to take the last lines, before the process exits.
func FlushLogs() {
	if stderrQueue != nil {
		deadline := time.Now().Add(2 * time.Second)
		outputQueue.wait(deadline)
		stderrQueue.wait(deadline)
	}
}
