package configs

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/zeebo/xxh3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

// readActions reads a table with the columns symbol, date, and split or dividend or both. It returns them in order of date.
func readActions(path string) ([]online.Action, error) {
	if path == "" {
		return nil, nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	if text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text); err != nil {
		return nil, err
	}
	rows := csv.NewReader(bytes.NewReader(text))
	rows.Comment, rows.FieldsPerRecord = '#', -1
	for _, separator := range ";\t" {
		if bytes.Count(text, []byte{byte(separator)}) > bytes.Count(text, []byte{'\n'}) {
			rows.Comma = separator
		}
	}
	header, _ := rows.Read() // the check below covers an error
	for i, name := range header {
		header[i] = strings.ToLower(strings.TrimSpace(name))
	}
	has := func(name string) bool { return slices.Contains(header, name) }
	if !has("symbol") || !has("date") || (!has("split") && !has("dividend")) {
		return nil, errors.New("its header must name symbol, date, and split or dividend")
	}
	var actions []online.Action
	listed := map[online.Action]bool{}
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			slices.SortStableFunc(actions, func(a, b online.Action) int { return cmp.Compare(a.Date, b.Date) })
			return actions, nil
		} else if err != nil {
			return nil, err
		}
		if strings.TrimSpace(strings.Join(row, "")) == "" {
			continue
		}
		a, err := parseAction(header, row)
		if err == nil && listed[a] {
			err = errors.New("it repeats an earlier line")
		}
		if err != nil {
			line, _ := rows.FieldPos(0)
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
		actions, listed[a] = append(actions, a), true
	}
}

var ratioPattern = regexp.MustCompile(`(?i)\s*(?:[:/]|-?for-?)\s*`)

func parseAction(header, row []string) (a online.Action, err error) {
	if len(row) > len(header) && strings.TrimSpace(strings.Join(row[len(header):], "")) != "" {
		return a, fmt.Errorf("it has %d cells, and the header %d", len(row), len(header))
	}
	cell := func(name string) string {
		if at := slices.Index(header, name); at >= 0 && at < len(row) {
			return strings.TrimSpace(row[at])
		}
		return ""
	}
	a.Symbol, a.Date = cell("symbol"), cell("date")
	if err := signal.CheckSymbol(a.Symbol); err != nil {
		return a, err
	}
	if _, err := time.Parse(time.DateOnly, a.Date); err != nil {
		return a, fmt.Errorf("%q is not a date such as 2010-03-01", a.Date)
	}
	terms := append(ratioPattern.Split(cell("split"), 2), "1")
	if a.Split = amount(terms[0]) / amount(terms[1]); math.IsNaN(a.Split) || math.IsInf(a.Split, 0) {
		return a, fmt.Errorf("%q is not a split such as 3, 3:1 or 1-for-10", cell("split"))
	}
	if a.Dividend = amount(cell("dividend")); math.IsNaN(a.Dividend) {
		return a, fmt.Errorf("%q is not a dividend such as 0.5", cell("dividend"))
	}
	if a.Split == 0 && a.Dividend == 0 {
		return a, errors.New("it gives neither a split nor a dividend")
	}
	return a, nil
}

// amount reads a number with a decimal point or comma. It is 0 if empty, and NaN unless finite and not negative.
func amount(text string) float64 {
	value, err := strconv.ParseFloat(strings.Replace(cmp.Or(text, "0"), ",", ".", 1), 64)
	if err != nil || value < 0 || math.IsInf(value, 0) {
		return math.NaN()
	}
	return value
}

// describeActions is the same for equal lists.
func describeActions(actions []online.Action) string {
	if len(actions) == 0 {
		return ""
	}
	return fmt.Sprintf("a list of %d with the checksum %08x", len(actions), uint32(xxh3.HashString(fmt.Sprint(actions))))
}
