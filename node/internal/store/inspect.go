package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/record"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rala-project/rala/internal/disk"
)

// logSlack is what a synced log may have after its last record: a block's padding, and the mark of its end. No record is so short.
const logSlack = 18 + 11

// inspection looks for the losses that Pebble would not notice. It must come first, because Pebble
// deletes every table that its manifest does not name.
type inspection struct {
	fs      vfs.FS
	dir     string
	names   []string
	lengths []syncedLength
}

// inspect changes nothing. It returns the synced lengths, and the path of Pebble's options if they are damaged.
func inspect(files vfs.FS, dir string) (lengths []syncedLength, badOptions string, err error) {
	synced, _ := readFile(files, files.PathJoin(dir, syncedFile))
	in := inspection{fs: files, dir: dir, lengths: decodeLengths(synced)}
	in.names, err = files.List(dir)
	if err != nil {
		return nil, "", err
	}
	description, err := pebble.Peek(dir, files)
	if err != nil {
		return nil, "", err
	}
	if err := in.checkMarkers(description); err != nil || !description.Exists {
		return nil, "", err
	}
	var firstLog uint64
	err = in.checkRecords(files.PathBase(description.ManifestFilename), 0, 0, func(edit []byte) { firstLog = max(firstLog, firstLiveLog(edit)) })
	if err == nil {
		err = in.checkLogs(firstLog)
	}
	if path := description.OptionsFilename; path != "" && !optionsAreIntact(files, dir, path) {
		badOptions = path
	}
	return in.lengths, badOptions, err
}

// checkMarkers keeps Pebble from making a new database over one that has lost the marker of its manifest.
func (in inspection) checkMarkers(description *pebble.DBDesc) error {
	hasData := slices.ContainsFunc(in.names, func(name string) bool { return strings.HasSuffix(name, tableSuffix) }) ||
		slices.ContainsFunc(in.lengths, func(l syncedLength) bool { return isLog(l.name) && l.length > logSlack })
	switch {
	case !description.Exists && (hasData || slices.ContainsFunc(in.names, isLog)):
		return disk.Damaged("%s is missing", in.fs.PathJoin(in.dir, "marker.manifest.*"))
	case description.FormatMajorVersion == pebble.FormatDefault && hasData:
		return disk.Damaged("%s is missing", in.fs.PathJoin(in.dir, "marker.format-version.*"))
	}
	return nil
}

// checkLogs checks the logs that are not flushed yet: those that are there, and those that should be.
func (in inspection) checkLogs(firstLog uint64) error {
	names := slices.Clone(in.names)
	for _, l := range in.lengths {
		if l.length > logSlack && !slices.Contains(names, l.name) {
			names = append(names, l.name)
		}
	}
	for _, name := range names {
		number, err := strconv.ParseUint(strings.TrimSuffix(name, logSuffix), 10, 64)
		if !isLog(name) || err != nil || number < firstLog {
			continue
		}
		if err := in.checkRecords(name, number, logSlack, func([]byte) {}); err != nil {
			return err
		}
	}
	return nil
}

// checkRecords demands that a log or a manifest is intact as far as it was synced.
func (in inspection) checkRecords(name string, number uint64, slack int64, visit func([]byte)) error {
	path := in.fs.PathJoin(in.dir, name)
	intact, err := readRecords(in.fs, path, number, visit)
	synced := findLength(in.lengths, name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return disk.Damaged("%s is missing", path)
	case errors.Is(err, record.ErrInvalidChunk), errors.Is(err, record.ErrZeroedChunk):
		return disk.Damaged("%s is damaged after byte %d", path, intact)
	case err != nil:
		return fmt.Errorf("cannot read %s: %w", path, err)
	case synced != nil && intact+slack < synced.length:
		return disk.Damaged("%s is damaged: %d bytes were synced, and %d are intact", path, synced.length, intact)
	}
	return nil
}

func optionsAreIntact(files vfs.FS, dir, path string) bool {
	text, err := readFile(files, path)
	options := newOptions(files, func(error) {})
	options.EnsureDefaults()
	return err == nil && options.CheckCompatibility(dir, string(text)) == nil
}

func readFile(files vfs.FS, path string) ([]byte, error) {
	file, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(file)
}

// Pebble has no type for the error about a table that is missing or has the wrong size, and names it by level and number.
var inconsistentTable = regexp.MustCompile(`^L\d: (\d+): `)

// openPebble turns whatever Pebble does about a damaged database into an error that names the file, where Pebble tells it.
func openPebble(dir string, options *pebble.Options) (db *pebble.DB, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = disk.Damaged("it is damaged: %v", cause)
		}
	}()
	db, err = pebble.Open(dir, options)
	if err == nil {
		return db, nil
	}
	if table := inconsistentTable.FindStringSubmatch(err.Error()); table != nil {
		path := options.FS.PathJoin(dir, table[1]+tableSuffix)
		if _, err := options.FS.Stat(path); err != nil {
			return nil, lostFile(path, err)
		}
		return nil, disk.Damaged("%s is damaged: it has the wrong size", path)
	}
	if pebble.IsCorruptionError(err) {
		return nil, disk.Damaged("it is damaged: %w", err)
	}
	return nil, err
}

// lostFile explains the error of looking for a file that must be there.
func lostFile(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return disk.Damaged("%s is missing", path)
	}
	return err
}
