package nodedir

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/rala-project/rala/node"
)

// Overrides stand over the environment, which stands over rala.toml.
type Overrides struct {
	Listen, Announce, Peers []string
	API, Pprof              string
}

func (f *Overrides) Apply(s *node.Settings) {
	list := func(setting *[]string, variable string, flag []string) {
		if text := os.Getenv(variable); len(flag) == 0 && text != "" {
			flag = strings.Fields(strings.ReplaceAll(text, ",", " "))
		}
		if len(flag) > 0 {
			*setting = flag
		}
	}
	list(&s.Listen, "RALA_LISTEN", f.Listen)
	list(&s.Announce, "RALA_ANNOUNCE", f.Announce)
	list(&s.Peers, "RALA_PEERS", f.Peers)
	s.Pprof = cmp.Or(f.Pprof, os.Getenv("RALA_PPROF"), s.Pprof)
	s.API, s.APIToken = cmp.Or(f.API, os.Getenv("RALA_API_LISTEN"), s.API), cmp.Or(os.Getenv("RALA_API_TOKEN"), s.APIToken)
}

// SettingsFor puts the flags and the environment over the directory's settings, if it has any yet.
func (f *Overrides) SettingsFor(dir node.Dir) (node.Settings, error) {
	settings, err := dir.Settings()
	if f.Apply(&settings); errors.Is(err, fs.ErrNotExist) {
		return settings, nil
	}
	return settings, err
}
