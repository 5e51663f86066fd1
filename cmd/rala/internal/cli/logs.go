package cli

import (
	"os"

	logging "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
)

// SetUpLogs sends the logs of Rala and libp2p to one place. Rala logs at level info, unless GOLOG_LOG_LEVEL is set.
func SetUpLogs(asJSON bool) error {
	if config := logging.GetConfig(); asJSON {
		config.Format = logging.JSONOutput
		logging.SetupLogging(config)
	}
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
