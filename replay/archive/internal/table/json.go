package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// maxNesting bounds how deep arrays and objects may lie, since validating them takes a stack frame each.
const maxNesting = 1000

var errTooDeep = fmt.Errorf("its JSON is nested more than %d deep", maxNesting)

// nesting follows JSON a byte at a time, without recursion.
type nesting struct {
	depth           int
	quoted, escaped bool
}

func (n *nesting) step(c byte) {
	switch {
	case n.escaped:
		n.escaped = false
	case c == '"':
		n.quoted = !n.quoted
	case n.quoted:
		n.escaped = c == '\\'
	case c == '[' || c == '{':
		n.depth++
	case c == ']' || c == '}':
		n.depth--
	}
}

func tooDeep(text []byte) bool {
	var n nesting
	for i := 0; i < len(text) && len(text) > maxNesting && n.depth <= maxNesting; i++ {
		n.step(text[i])
	}
	return n.depth > maxNesting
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

// scanJSON divides any line, and keeps its template for the lines that follow.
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
	whole := line[:end]
	line = bytes.TrimSuffix(bytes.TrimSpace(whole), []byte(","))
	if tooDeep(line) {
		s.Problem = errTooDeep
		return
	}
	if len(line) == 0 || line[0] != '{' || !gjson.ValidBytes(line) {
		return
	}
	s.Cells = slices.Grow(s.Cells, s.Width+1)[:max(1, s.Width)]
	clear(s.Cells)
	text := string(whole[bytes.IndexByte(whole, '{'):])
	s.template.start(text)
	members("", gjson.Parse(text), func(key string, value gjson.Result) {
		column, ok := s.Keys[key]
		if !ok {
			s.template.add(value, -1)
			return
		}
		s.template.add(value, column)
		start := len(s.scratch)
		switch {
		case value.Type == gjson.String || value.Type == gjson.Null:
			s.scratch = append(s.scratch, value.Str...)
		case value.IsArray():
			s.scratch = appendItems(s.scratch, value.Raw)
		default:
			s.scratch = append(s.scratch, value.Raw...)
		}
		s.Cells[column] = s.scratch[start:]
	})
	s.template.finish()
}

// appendItems writes an array without its quotes and outer brackets.
func appendItems[T string | []byte](dst []byte, array T) []byte {
	start := len(dst)
	for i := range len(array) {
		if array[i] != '"' {
			dst = append(dst, array[i])
		}
	}
	return append(dst[:start], bytes.Trim(dst[start:], "[]")...)
}
