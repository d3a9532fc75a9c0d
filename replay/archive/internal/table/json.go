package table

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// startsJSONDocument reports whether the text is an array of objects, or objects
// that take several lines. It waits for no more than the first read has brought.
func startsJSONDocument(r *bufio.Reader) bool {
	head, _ := r.Peek(r.Buffered())
	head = bytes.TrimLeft(head, " \t\r\n")
	if inner, ok := bytes.CutPrefix(head, []byte("[")); ok {
		inner = bytes.TrimLeft(inner, " \t\r\n")
		return len(inner) == 0 || inner[0] == '{'
	}
	inner, ok := bytes.CutPrefix(head, []byte("{"))
	inner = bytes.TrimLeft(inner, " \t")
	return ok && len(inner) > 0 && isLineEnd(inner[0])
}

// flattenJSON writes a run of objects, or of arrays of them, as an object on each line.
func flattenJSON(r io.Reader) io.Reader {
	decoder, inArray := json.NewDecoder(r), false
	return &generator{more: func(dst []byte) ([]byte, error) {
		more := decoder.More()
		if !inArray && more {
			ahead, _ := io.ReadAll(io.LimitReader(decoder.Buffered(), 1)) // More has skipped the space
			more = string(ahead) != "["
		}
		if !more {
			_, err := decoder.Token()
			if inArray && errors.Is(err, io.EOF) {
				err = io.ErrUnexpectedEOF
			}
			inArray = !inArray
			return dst, err
		}
		var object json.RawMessage
		if err := decoder.Decode(&object); err != nil {
			return dst, err
		}
		line := bytes.NewBuffer(dst)
		err := json.Compact(line, object)
		return append(line.Bytes(), '\n'), err
	}}
}

// JSONKeys returns the names of the members in a chunk's first objects, or nil
// if it does not hold an object on each line. A member of a member is named a.b.
func JSONKeys(chunk []byte) (keys []string) {
	const enough = 1000
	s := Scanner{data: chunk}
	for objects := 0; s.Lines < enough && (objects > 0 || s.Lines < 5) && s.Scan(); {
		if len(s.Cells) == 0 {
			continue
		}
		objects++
		members("", gjson.ParseBytes(s.Row()), func(key string, _ gjson.Result) {
			if len(keys) < enough && !slices.Contains(keys, key) {
				keys = append(keys, key)
			}
		})
	}
	return keys
}

// ObjectDialect returns the dialect of JSON objects whose members fill a row in that order.
func ObjectDialect(keys []string) Dialect {
	d := Dialect{Width: len(keys), Keys: map[string]int{}}
	for at, key := range keys {
		d.Keys[key] = at
	}
	return d
}

func members(prefix string, object gjson.Result, visit func(key string, value gjson.Result)) {
	object.ForEach(func(key, value gjson.Result) bool {
		if value.IsObject() && strings.Count(prefix, ".") < maxLayers {
			members(prefix+key.Str+".", value, visit)
		} else {
			visit(prefix+key.Str, value)
		}
		return true
	})
}

func (s *Scanner) scanJSON() {
	line := s.data[s.start:]
	if end := bytes.IndexByte(line, '\n'); end >= 0 {
		line = line[:end+1]
	}
	end := bytes.IndexByte(line, '\r')
	if end < 0 {
		end = len(line) - 1
	}
	s.endLine(s.start + end)
	line = bytes.TrimSuffix(bytes.TrimSpace(line[:end]), []byte(","))
	if len(line) == 0 || line[0] != '{' || !gjson.ValidBytes(line) {
		return
	}
	s.Cells = slices.Grow(s.Cells, s.Width+1)[:max(1, s.Width)]
	clear(s.Cells)
	members("", gjson.ParseBytes(line), func(key string, value gjson.Result) {
		column, ok := s.Keys[key]
		if !ok {
			return
		}
		start := len(s.scratch)
		switch {
		case value.Type == gjson.String || value.Type == gjson.Null:
			s.scratch = append(s.scratch, value.Str...)
		case value.IsArray():
			s.scratch = append(s.scratch, strings.Trim(strings.ReplaceAll(value.Raw, `"`, ""), "[]")...)
		default:
			s.scratch = append(s.scratch, value.Raw...)
		}
		s.Cells[column] = s.scratch[start:]
	})
}
