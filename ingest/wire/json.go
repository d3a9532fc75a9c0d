package wire

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"
	"github.com/zeebo/xxh3"

	"github.com/sojourn/sojourn/ingest"
)

// maxNesting bounds how deep in a tick's object its members are looked for.
const maxNesting = 4

// Fields names the members of a JSON tick. A member of a member is named a.b.
type Fields struct {
	Time       string `json:"time"       yaml:"time"`
	Price      string `json:"price"      yaml:"price"`
	Size       string `json:"size"       yaml:"size"`
	ID         string `json:"id"         yaml:"id"`
	Seq        string `json:"seq"        yaml:"seq"`
	Conditions string `json:"conditions" yaml:"conditions"`
}

// DefaultFields returns the standard names.
func DefaultFields() Fields { return Fields{"time", "price", "size", "id", "seq", "conditions"} }

// A JSONDecoder reads a feed's messages. Numbers may be written as strings.
type JSONDecoder struct {
	Fields Fields
	// Zone is the zone of stamps that have none.
	Zone *time.Location
	// Exclude lists the trade conditions that refuse a tick.
	Exclude []string
}

// A JSONTick is one element of a message. If Detail.Fault is set, Problem says what is wrong.
type JSONTick struct {
	Tick    ingest.Tick
	Detail  ingest.Detail
	Text    string
	Problem string
}

// Decode passes each tick of a message, one object or an array of them, to yield.
// A message that is not JSON is one malformed tick.
func (dec *JSONDecoder) Decode(data []byte, yield func(JSONTick)) {
	text := strings.TrimPrefix(string(data), "\uFEFF")
	if !gjson.Valid(text) {
		yield(JSONTick{Text: text}.refused(ingest.Malformed, "not valid JSON"))
		return
	}
	message := gjson.Parse(text)
	if !message.IsArray() {
		yield(dec.tick(message))
		return
	}
	message.ForEach(func(_, element gjson.Result) bool {
		yield(dec.tick(element))
		return true
	})
}

func (t JSONTick) refused(reason ingest.Reason, problem string) JSONTick {
	t.Detail.Fault, t.Problem = reason, problem
	return t
}

func (dec *JSONDecoder) tick(object gjson.Result) JSONTick {
	t := JSONTick{Text: object.Raw}
	if !object.IsObject() {
		return t.refused(ingest.Malformed, "a tick is a JSON object")
	}
	var stamp, price, size string
	excluded := false
	members("", object, func(key string, value gjson.Result) {
		switch text := scalar(value); key {
		case dec.Fields.Time:
			stamp = text
		case dec.Fields.Price:
			price = text
		case dec.Fields.Size:
			size = text
		case dec.Fields.ID:
			t.Detail.ID = HashID(text)
		case dec.Fields.Seq:
			if seq, err := strconv.ParseUint(text, 10, 63); err == nil {
				t.Detail.Seq = seq + 1
			}
		case dec.Fields.Conditions:
			excluded = len(dec.Exclude) > 0 && slices.ContainsFunc(value.Array(), func(c gjson.Result) bool {
				return Excluded(scalar(c), dec.Exclude)
			})
		}
	})
	var ok bool
	if t.Tick.Time, ok = ParseTime(stamp, dec.Zone); !ok {
		return t.refused(ingest.BadTime, problem(dec.Fields.Time, stamp, "an RFC 3339 stamp or an epoch time from 1971 to 2199"))
	}
	var err error
	if t.Tick.Price, err = strconv.ParseFloat(price, 64); err != nil || ingest.Check(t.Tick, t.Detail) != 0 {
		return t.refused(ingest.BadPrice, problem(dec.Fields.Price, price, "a positive number"))
	}
	if size != "" {
		if t.Tick.Size, err = strconv.ParseFloat(size, 64); err != nil || ingest.Check(t.Tick, t.Detail) != 0 {
			return t.refused(ingest.BadSize, problem(dec.Fields.Size, size, "a number that is not negative"))
		}
	}
	if excluded {
		return t.refused(ingest.Condition, "the settings exclude one of its conditions")
	}
	return t
}

// members visits an object's members, and those of the objects in it as a.b.
func members(prefix string, object gjson.Result, visit func(key string, value gjson.Result)) {
	object.ForEach(func(key, value gjson.Result) bool {
		if visit(prefix+key.Str, value); value.IsObject() && strings.Count(prefix, ".") < maxNesting {
			members(prefix+key.Str+".", value, visit)
		}
		return true
	})
}

func problem(field, value, want string) string {
	if value == "" {
		return fmt.Sprintf("%q is missing or empty; it must be %s", field, want)
	}
	return fmt.Sprintf("%q is %.40q; it must be %s", field, value, want)
}

// scalar returns a value's text without its quotes; null is empty.
func scalar(value gjson.Result) string {
	if value.Type == gjson.String || value.Type == gjson.Null {
		return strings.TrimSpace(value.Str)
	}
	return value.Raw
}

// HashID turns a trade's identifier into [ingest.Detail.ID]. An empty one is none.
func HashID(id string) uint64 {
	if id == "" {
		return 0
	}
	return xxh3.HashString(id) | 1
}

// Excluded reports whether conditions, one code or several parted by spaces,
// commas, semicolons or bars, names a code in exclude.
func Excluded(conditions string, exclude []string) bool {
	for code := range strings.FieldsFuncSeq(conditions, func(r rune) bool { return strings.ContainsRune(" ,;|", r) }) {
		if slices.Contains(exclude, code) {
			return true
		}
	}
	return slices.Contains(exclude, conditions)
}
