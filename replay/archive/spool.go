package archive

import (
	"errors"
	"fmt"
	"os"
	"slices"
)

// spoolMemory is how much a spool holds before it moves to a temporary file.
const spoolMemory = 8 << 20

// A spool is an append-only store of packed blocks.
type spool struct {
	file    *os.File
	flushed int64
	tail    []byte
}

type extent struct {
	offset int64
	size   int
}

func (s *spool) write(data []byte) (extent, error) {
	if len(s.tail)+len(data) > spoolMemory {
		if err := s.flush(); err != nil {
			return extent{}, fmt.Errorf("the temporary folder cannot hold the archive's packed copy; set TMPDIR: %w", err)
		}
	}
	e := extent{s.flushed + int64(len(s.tail)), len(data)}
	s.tail = append(s.tail, data...)
	return e, nil
}

func (s *spool) flush() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "sojourn-spool-*"); err != nil {
			return err
		}
		// Where an open file can be unlinked, not even a kill leaves it behind.
		_ = os.Remove(s.file.Name())
	}
	_, err = s.file.Write(s.tail)
	s.flushed, s.tail = s.flushed+int64(len(s.tail)), s.tail[:0]
	return err
}

// read returns an extent in buffer's memory.
func (s *spool) read(buffer []byte, e extent) ([]byte, error) {
	if e.offset >= s.flushed {
		return append(buffer[:0], s.tail[e.offset-s.flushed:][:e.size]...), nil
	}
	buffer = slices.Grow(buffer[:0], e.size)[:e.size]
	_, err := s.file.ReadAt(buffer, e.offset)
	return buffer, err
}

func (s *spool) close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if removeErr := os.Remove(s.file.Name()); !errors.Is(removeErr, os.ErrNotExist) {
		err = errors.Join(err, removeErr)
	}
	return err
}
