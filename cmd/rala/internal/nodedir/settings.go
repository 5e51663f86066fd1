package nodedir

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/rala-project/rala/node"
)

// Overrides holds the flags that change a node's settings. A flag overrides the environment, which overrides
// rala.toml.
type Overrides struct {
	Listen, Announce, Peers []string
	Name, API, Pprof        string
}

// Apply changes the settings by the flags and the environment.
func (o *Overrides) Apply(s *node.Settings) {
	overrideList := func(setting *[]string, variable string, flag []string) {
		if text := os.Getenv(variable); len(flag) == 0 && text != "" {
			flag = strings.Fields(strings.ReplaceAll(text, ",", " "))
		}
		if len(flag) > 0 {
			*setting = flag
		}
	}
	overrideList(&s.Listen, "RALA_LISTEN", o.Listen)
	overrideList(&s.Announce, "RALA_ANNOUNCE", o.Announce)
	overrideList(&s.Peers, "RALA_PEERS", o.Peers)
	overrideList(&s.APIOrigins, "RALA_API_ORIGINS", nil)
	s.APIReadToken = cmp.Or(os.Getenv("RALA_API_READ_TOKEN"), s.APIReadToken)
	s.Name = cmp.Or(o.Name, s.Name)
	s.Pprof = cmp.Or(o.Pprof, os.Getenv("RALA_PPROF"), s.Pprof)
	s.API, s.APIToken = cmp.Or(o.API, os.Getenv("RALA_API_LISTEN"), s.API), cmp.Or(os.Getenv("RALA_API_TOKEN"), s.APIToken)
}

// SettingsFor returns the directory's settings, if it has any yet, with the overrides applied.
func (o *Overrides) SettingsFor(dir node.Dir) (node.Settings, error) {
	settings, err := dir.Settings()
	o.Apply(&settings)
	if errors.Is(err, fs.ErrNotExist) {
		return settings, nil
	}
	return settings, err
}
