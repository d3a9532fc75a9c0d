// Tune scores, fits and ablates the adaptive model's tuned numbers, walk-forward
// on files that sojourn bars has written. docs/risk.md has the commands.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/sojourn/sojourn/online/internal/forecast"
)

var (
	eventsFile = flag.String("events", "", "CSV `file` of symbol,time,kind, with times in RFC 3339")
	blind      = flag.Bool("blind", false, "use the events only to pick forecasts, and keep them from the model")
	only       = flag.String("horizons", "", "`names` of the rows to score, separated by commas (default: all)")
	set        = flag.String("set", "", "`pairs` such as Leverage=0, separated by commas, to use in place of the tuned numbers")
	fit        = flag.String("fit", "", "`names` of the numbers to fit, separated by commas")
	rounds     = flag.Int("rounds", 1, "`number` of passes over the numbers to fit")
	ablate     = flag.String("ablate", "", "`pairs` as in -set, each of which is scored by itself")
)

func main() {
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "Usage: tune [flags] GROUP...\nA GROUP is files of one symbol's bars each, separated by commas. Its results are pooled.")
		flag.PrintDefaults()
	}
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "tune:", err)
		os.Exit(1)
	}
}

func list(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
}

// A study is the data and the rows on which a tuning is scored.
type study struct {
	groups [][]*series
	rows   []horizon
}

func load() (*study, error) {
	events, err := readEvents(*eventsFile)
	if err != nil {
		return nil, err
	}
	s := &study{rows: slices.DeleteFunc(horizons, func(h horizon) bool { return *only != "" && !slices.Contains(list(*only), h.name) })}
	for _, paths := range flag.Args() {
		var group []*series
		for _, path := range list(paths) {
			one, err := readSeries(path, events)
			if err != nil {
				return nil, err
			}
			group = append(group, one)
		}
		s.groups = append(s.groups, group)
	}
	if len(s.groups) == 0 || len(s.rows) == 0 {
		return nil, errors.New("there is nothing to score; see -help")
	}
	return s, nil
}

func run() error {
	s, err := load()
	if err != nil {
		return err
	}
	tuning := forecast.Tuned
	for _, pair := range list(*set) {
		if err := assign(&tuning, pair); err != nil {
			return err
		}
	}
	if *fit != "" {
		if err := s.fit(&tuning, list(*fit)); err != nil {
			return err
		}
	}
	if *ablate != "" {
		return s.ablate(tuning, list(*ablate))
	}
	results, err := s.score(tuning)
	fmt.Printf("%-9s%s\n", "horizon", tallyHeader)
	for g, tallies := range results {
		fmt.Println(flag.Arg(g))
		for k := range tallies {
			if tallies[k].forecasts > 0 {
				fmt.Printf("%-9s%v\n", s.rows[k].name, &tallies[k])
			}
		}
	}
	return err
}

func number(t *forecast.Tuning, name string) (reflect.Value, error) {
	field := reflect.ValueOf(t).Elem().FieldByName(name)
	if !field.IsValid() {
		return field, fmt.Errorf("%q is not a field of forecast.Tuning", name)
	}
	return field, nil
}

func assign(t *forecast.Tuning, pair string) error {
	name, text, _ := strings.Cut(pair, "=")
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return fmt.Errorf("%q is not a pair such as Leverage=0", pair)
	}
	field, err := number(t, name)
	if err == nil {
		field.SetFloat(value)
	}
	return err
}

// score returns a tally for each group and row.
func (s *study) score(t forecast.Tuning) ([][]tally, error) {
	forecast.Retune(t)
	var results [][]tally
	for _, group := range s.groups {
		pooled := make([]tally, len(s.rows))
		for _, one := range group {
			tallies, err := one.walk(s.rows, !*blind)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", one.symbol, err)
			}
			for k := range tallies {
				pooled[k].merge(&tallies[k])
			}
		}
		results = append(results, pooled)
	}
	return results, nil
}

// loss is the mean, over series and rows, of the log of the log loss. So a difference of 0.001 is 0.1% of it.
func (s *study) loss(t forecast.Tuning) (float64, error) {
	results, err := s.score(t)
	var sum, weight float64
	for _, tallies := range results {
		for k := range tallies {
			if row := &tallies[k]; row.forecasts > 0 {
				sum, weight = sum+row.series*math.Log(row.logLoss(0)+row.logLoss(1)), weight+row.series
			}
		}
	}
	return sum / weight, err
}

// fit moves one number at a time to the least loss of a parabola through its value and a fifth of it to each side.
func (s *study) fit(t *forecast.Tuning, names []string) error {
	best, err := s.loss(*t)
	for _, name := range slices.Repeat(names, *rounds) {
		field, missing := number(t, name)
		if err = errors.Join(err, missing); err != nil {
			return err
		}
		start, before, chosen := field.Float(), best, field.Float()
		try := func(steps float64) float64 {
			field.SetFloat(start * math.Pow(1.2, steps))
			loss, failed := s.loss(*t)
			if err = errors.Join(err, failed); loss < best {
				best, chosen = loss, field.Float()
			}
			return loss
		}
		less, more := try(-1), try(1)
		try(max(-4, min((less-more)/max(2*(less+more-2*before), 1e-12), 4)))
		field.SetFloat(chosen)
		fmt.Printf("%s: %.3g to %.3g gains %.4f%%\n", name, start, chosen, 100*(before-best))
	}
	return err
}

func (s *study) ablate(t forecast.Tuning, pairs []string) error {
	base, err := s.loss(t)
	for _, pair := range pairs {
		changed := t
		if err = errors.Join(err, assign(&changed, pair)); err != nil {
			return err
		}
		var loss float64
		loss, err = s.loss(changed)
		fmt.Printf("%s: %+.4f%% of the log loss\n", pair, 100*(loss-base))
	}
	return err
}
