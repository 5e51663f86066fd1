package importer

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/export"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/objects"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node/api"
)

// ImportExports merges exports of one network, and writes the result. With force, it puts their keys even over a newer export's.
func ImportExports(ctx context.Context, t target.Target, paths []string, force bool) (int64, error) {
	var exports []*exportFile
	for _, path := range paths {
		file, err := files.OpenRereadable(ctx, path, t.Timeout)
		if err != nil {
			return 0, err
		}
		defer file.Close()
		f := &exportFile{path: path, file: file}
		if err := f.readHeader(); err != nil {
			return 0, refuse(err)
		}
		exports = append(exports, f)
	}
	merged, err := newMerge(ctx, exports)
	if err != nil {
		return 0, refuse(err)
	}
	plan, err := planImport(ctx, t, merged.files, force)
	if err != nil {
		return 0, err
	}
	allowed, err := findRights(ctx, t)
	if err != nil {
		return 0, unwritten(err)
	}
	plan.keepWithin(allowed)
	total, err := load(ctx, t, allowed, func(emit func(api.Operation) error) error {
		// The notes go first, so that an interrupted import is remembered too.
		for _, note := range plan.notes {
			if err := emit(api.SetAdd(export.ImportsSet, note)); err != nil {
				return err
			}
		}
		return merged.scan(plan.mapWrites, emit)
	})
	if err != nil {
		return 0, err
	}
	if plan.warning != "" {
		fmt.Fprintln(os.Stderr, plan.warning)
	}
	return total - int64(len(plan.notes)), nil
}

// importPlan is what an import does, in view of the earlier imports from the same network.
type importPlan struct {
	mapWrites
	notes   []string // for [export.ImportsSet], each NETWORK/SIZE/ROOT
	warning string
}

// keepWithin drops the notes if the node may not write them. Its scopes may still cover all the data.
func (p *importPlan) keepWithin(allowed rights) {
	if _, err := allowed.grantFor(api.SetAdd(export.ImportsSet, "")); err != nil && len(p.notes) > 0 {
		p.notes = nil
		p.warning = strings.TrimSpace(fmt.Sprintf("%s\nThis node may not add to the set %q, so the import is not noted there.\n"+
			"To merge several exports of that network, import them all in one command.", p.warning, export.ImportsSet))
	}
}

// planImport keeps an older export from undoing a newer one. It deletes keys only if another export of that network
// may have put them, since otherwise they are the importing network's own.
func planImport(ctx context.Context, t target.Target, exports []*exportFile, force bool) (importPlan, error) {
	plan, largest := importPlan{mapWrites: mapWrites{puts: true}}, exports[0]
	statusCtx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	status, err := t.Status(statusCtx)
	if err != nil || status.Network == largest.Network {
		return plan, err // to import a network's own backup is to ask for its old values
	}
	for _, f := range exports {
		plan.notes = append(plan.notes, fmt.Sprintf("%s/%d/%s", f.Network, f.Size, f.Root))
	}
	earlier, err := objects.Reader{Target: t}.ReadWhole(ctx, api.SetList(export.ImportsSet))
	if err != nil {
		return plan, err
	}
	for _, note := range earlier.Answers[0].Elements {
		value, isOfNetwork := strings.CutPrefix(string(note), largest.Network.String()+"/")
		sizeText, _, _ := strings.Cut(value, "/")
		size, err := strconv.ParseUint(sizeText, 10, 64)
		switch {
		case !isOfNetwork || err != nil:
		case size > largest.Size && !force:
			plan.mapWrites = mapWrites{}
			plan.warning = fmt.Sprintf("The keys of %s were left out, since a newer export of its network was imported before.\n"+
				"If that network forked, import all its files in one command. To go back to the older values, add --force.", largest.path)
			return plan, nil
		case len(exports) > 1 || string(note) != plan.notes[0]:
			plan.deletes = true
		}
	}
	if plan.deletes && len(exports) == 1 && !largest.Heights {
		plan.warning = fmt.Sprintf("%s does not list deleted keys, so any that an earlier import put are still there.\n"+
			"To delete them, import all that network's files again in one command.", largest.path)
	}
	return plan, nil
}
