// Package table finds the tables in files, folders, archives and pipes, and
// hands each back as UTF-8 text that can be cut into rows and cells.
package table

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/zip"
)

// A Source is one table. It holds no descriptor until it is opened.
type Source struct {
	// Name is what messages call it.
	Name string
	// Path ends in the member's or the sheet's name, if it has one. It is empty for a pipe.
	Path string

	file   *lazyFile
	member *zip.File
	sheet  string
	pipe   io.Reader
}

// Pipe reports whether the table is still being written, and can be read only once.
func (s Source) Pipe() bool { return s.pipe != nil }

// A List is the tables that some paths hold.
type List struct {
	Sources []Source
	// Skipped names what was passed over in folders, archives and workbooks.
	Skipped []string

	stream  bool
	seen    map[string]bool
	cleanup []func() error
}

// Find lists the tables in files, folders and patterns; "-" stands for stdin.
// Unless stream is set, a pipe is read to its end and then serves as a file.
func Find(ctx context.Context, paths []string, stdin io.Reader, stream bool) (*List, error) {
	l := &List{stream: stream, seen: map[string]bool{}}
	for _, name := range paths {
		if err := l.addArgument(ctx, name, stdin); err != nil {
			return nil, errors.Join(err, l.Close())
		}
	}
	if len(l.Sources) == 0 {
		return nil, errors.Join(fmt.Errorf("%s: there is no table to read", strings.Join(paths, ", ")), l.Close())
	}
	return l, nil
}

// Close closes the pipes and removes their temporary copies.
func (l *List) Close() (err error) {
	for _, clean := range l.cleanup {
		err = errors.Join(err, clean())
	}
	l.cleanup = nil
	return err
}

func (l *List) addArgument(ctx context.Context, name string, stdin io.Reader) error {
	if name == "-" {
		if l.seen[name] {
			return nil
		}
		l.seen[name] = true
		return named("standard input", l.addPipe(ctx, "standard input", stdin))
	}
	matches := []string{name}
	if _, err := os.Stat(name); err != nil && strings.ContainsAny(name, "*?[") {
		if matches, _ = filepath.Glob(name); len(matches) == 0 {
			return fmt.Errorf("%s: no file matches", name)
		}
	}
	for _, match := range matches {
		if err := l.addPath(ctx, match, match == name); err != nil {
			return err
		}
	}
	return nil
}

var notData = regexp.MustCompile(`(?i)^(\.|~\$|__macosx$|_success$|_(common_)?metadata$|thumbs\.db$|(readme|leggimi|license|licence)\b)|` +
	`\.(md|rst|pdf|docx?|html?|xml|ya?ml|toml|ini|png|jpe?g|gif|svg|py|r|sh|ipynb|checksum|md5|sha\d*|crc)$`)

func (l *List) addPath(ctx context.Context, name string, asked bool) error {
	if !asked && notData.MatchString(filepath.Base(name)) {
		l.Skipped = append(l.Skipped, name)
		return nil
	}
	info, err := os.Stat(name)
	if err != nil {
		return named(name, err)
	}
	full, err := filepath.Abs(name)
	if err != nil {
		return named(name, err)
	}
	key := full
	if target, err := filepath.EvalSymlinks(full); err == nil && info.IsDir() {
		key = target // so that a loop of links ends
	}
	if l.seen[key] {
		return nil
	}
	l.seen[key] = true
	switch {
	case info.IsDir():
		entries, err := os.ReadDir(name)
		for _, entry := range entries {
			if err := l.addPath(ctx, filepath.Join(name, entry.Name()), false); err != nil {
				return err
			}
		}
		return named(name, err)
	case info.Mode().IsRegular():
		return named(name, l.addFile(Source{Name: name, Path: filepath.ToSlash(full), file: &lazyFile{path: name, size: info.Size()}}))
	case !asked:
		l.Skipped = append(l.Skipped, name)
		return nil
	}
	pipe, err := os.Open(name)
	if err != nil {
		return named(name, err)
	}
	l.cleanup = append(l.cleanup, pipe.Close)
	return named(name, l.addPipe(ctx, name, pipe))
}

func named(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == name {
		err = pathErr.Err
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (l *List) addPipe(ctx context.Context, name string, pipe io.Reader) error {
	stream := l.stream
	if file, ok := pipe.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			stream = false
		}
	}
	pump := newPump(ctx, pipe)
	l.cleanup = append(l.cleanup, pump.Close)
	buffered := bufio.NewReader(pump)
	if magic, _ := buffered.Peek(len(zipMagic)); stream && string(magic) != zipMagic && string(magic) != parquetMagic {
		l.Sources = append(l.Sources, Source{Name: name, pipe: buffered})
		return nil
	}
	file, remove, err := spill(buffered)
	if err != nil {
		return err
	}
	l.cleanup = append(l.cleanup, remove)
	return l.addFile(Source{Name: name, file: file})
}

// addFile adds a file, or else the members or sheets in it.
func (l *List) addFile(s Source) error {
	if err := s.file.acquire(); err != nil {
		return err
	}
	defer s.file.release()
	magic := make([]byte, len(zipMagic))
	if _, err := s.file.ReadAt(magic, 0); err != nil || string(magic) != zipMagic {
		l.Sources = append(l.Sources, s)
		return nil
	}
	archive, err := zip.NewReader(s.file, s.file.size)
	if err != nil {
		return fmt.Errorf("the zip archive is damaged or cut short: %w", err)
	}
	if slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "xl/workbook.xml" }) {
		return l.addSheets(s)
	}
	slices.SortStableFunc(archive.File, func(a, b *zip.File) int { return strings.Compare(a.Name, b.Name) })
	for _, f := range archive.File {
		member := Source{Name: s.Name + "/" + f.Name, Path: s.Path + "/" + f.Name, file: s.file, member: f}
		switch ext := strings.ToLower(path.Ext(f.Name)); {
		case f.FileInfo().IsDir():
		case slices.ContainsFunc(strings.Split(strings.TrimPrefix(f.Name, "./"), "/"), notData.MatchString):
			l.Skipped = append(l.Skipped, member.Name)
		case f.Flags&1 != 0:
			return fmt.Errorf("%s is encrypted; unpack it first", f.Name)
		case ext == ".zip" || ext == ".xlsx":
			if err := l.addNested(member); err != nil {
				return fmt.Errorf("%s: %w", f.Name, err)
			}
		default:
			l.Sources = append(l.Sources, member)
		}
	}
	return nil
}

func (l *List) addNested(s Source) error {
	if strings.Count(strings.ToLower(s.Name), ".zip/") > maxLayers {
		return errors.New("archives are nested too deeply; unpack them first")
	}
	r, err := s.member.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	file, remove, err := spill(r)
	if err != nil {
		return err
	}
	l.cleanup = append(l.cleanup, remove)
	return l.addFile(Source{Name: s.Name, Path: s.Path, file: file})
}

// A lazyFile is open only while some table in it is being read.
type lazyFile struct {
	path string
	size int64

	mu    sync.Mutex
	users int
	*os.File
}

func (f *lazyFile) acquire() (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.users == 0 {
		if f.File, err = os.Open(f.path); err != nil {
			return errors.Unwrap(err)
		}
	}
	f.users++
	return nil
}

func (f *lazyFile) release() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.users--; f.users == 0 {
		_ = f.Close() // it was only read
	}
}

// spill copies r to a temporary file, for a reader that has to seek or to start again.
func spill(r io.Reader) (_ *lazyFile, remove func() error, err error) {
	file, err := os.CreateTemp("", "sojourn-input-*")
	if err != nil {
		return nil, nil, fmt.Errorf("it needs a temporary copy; set TMPDIR: %w", err)
	}
	remove = func() error { return os.Remove(file.Name()) }
	size, err := io.Copy(file, r)
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, nil, errors.Join(err, remove())
	}
	return &lazyFile{path: file.Name(), size: size}, remove, nil
}
