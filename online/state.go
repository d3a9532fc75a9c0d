package online

import (
	"errors"
	"fmt"
	"maps"

	"github.com/fxamacker/cbor/v2"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/online/internal/sealed"
	"github.com/sojourn/sojourn/online/signal"
)

const (
	stateVersion = 1
	// A journal holds between minJournal and twice as many lessons, by symbol.
	minJournal = 12
)

var (
	// ErrDamaged is wrapped by the error for a state that cannot be read.
	ErrDamaged = sealed.ErrDamaged
	// ErrIncompatible is wrapped by the error for a sound state that means
	// something else under these settings, or that a later release wrote.
	ErrIncompatible = sealed.ErrIncompatible
)

// A State is a saved tracker, in two versioned and checksummed parts.
type State struct {
	// Recent is small: the open bar, the counters and the bars since Learned was written.
	Recent []byte
	// Learned holds the models. [Tracker.Save] leaves it nil while the last one still serves.
	Learned []byte
}

type trackerState struct {
	Builder []byte                 `cbor:"1,keyasint"`
	Seq     map[signal.Kind]uint64 `cbor:"2,keyasint"`
	Feed    feedState              `cbor:"3,keyasint"`
	Sources sources                `cbor:"4,keyasint,omitempty"`
	Mode    mode                   `cbor:"5,keyasint"`
	Clock   clockState             `cbor:"6,keyasint"`
	Alerts  alertState             `cbor:"7,keyasint"`
	// Refreshed says that the slow kinds go out with the next forecast.
	Refreshed bool     `cbor:"8,keyasint,omitempty"`
	Journal   []lesson `cbor:"9,keyasint,omitempty"`
	// Bars is the learner's count once it has had the journal, which ties the two parts together.
	Bars uint64 `cbor:"10,keyasint"`
}

type learnedState struct {
	Meaning meaning  `cbor:"1,keyasint"`
	Learner *learner `cbor:"2,keyasint"`
}

// meaning holds what the counts cannot outlive a change of.
type meaning struct {
	Symbol   string `cbor:"1,keyasint"`
	Calendar string `cbor:"2,keyasint"`
	ZMin     int    `cbor:"3,keyasint"`
	ZMax     int    `cbor:"4,keyasint"`
}

func (t *Tracker) meaning() meaning {
	return meaning{t.symbol, t.settings.CalendarFor(t.symbol).Identity(), t.settings.ZMin, t.settings.ZMax}
}

// storedBar is an [ingest.Bar] with a compact encoding.
type storedBar ingest.Bar

type barFields struct {
	_                              struct{} `cbor:",toarray"`
	End                            int64
	Open, High, Low, Close, Volume float64
	Trades                         int64
	Index, Left                    int
	First                          bool
}

func (b storedBar) MarshalCBOR() ([]byte, error) {
	return cbor.Marshal(barFields{
		End: b.End, Open: b.Open, High: b.High, Low: b.Low, Close: b.Close, Volume: b.Volume,
		Trades: b.Trades, Index: b.Index, Left: b.Left, First: b.First,
	})
}

func (b *storedBar) UnmarshalCBOR(data []byte) error {
	var f barFields
	if err := cbor.Unmarshal(data, &f); err != nil {
		return err
	}
	*b = storedBar{f.End, f.Open, f.High, f.Low, f.Close, f.Volume, f.Trades, f.Index, f.Left, f.First}
	return nil
}

func (b storedBar) valid() bool {
	tick, row := ingest.Tick{Time: b.End - 1, Price: b.Close}, ingest.Detail{Trades: 1, Open: b.Open, High: b.High, Low: b.Low}
	return ingest.Check(tick, row) == 0 && b.Index >= 0 && b.Left >= 0 && max(b.Index, b.Left) <= 2*maxPeriod
}

// journal keeps a lesson for the next save, until storing the learner is cheaper.
func (t *Tracker) journal(l lesson) {
	if t.rewrite = t.rewrite || len(t.s.Journal) >= minJournal+int(t.stagger%minJournal); t.rewrite {
		t.s.Journal = t.s.Journal[:0]
	} else {
		t.s.Journal = append(t.s.Journal, l)
	}
}

// Save returns the tracker's state. The caller must store every State that it
// is given, or else restore the tracker from the last one that it did store.
func (t *Tracker) Save() (State, error) {
	var state State
	var err error
	if t.rewrite {
		if state.Learned, err = sealed.Marshal(stateVersion, learnedState{t.meaning(), &t.learner}); err != nil {
			return State{}, err
		}
	}
	s := t.s
	s.Bars = t.learner.Bars
	if s.Builder, err = t.builder.MarshalBinary(); err != nil {
		return State{}, err
	}
	if state.Recent, err = sealed.Marshal(stateVersion, &s); err != nil {
		return State{}, err
	}
	t.rewrite = false
	return state, nil
}

// Restore returns the tracker that was saved as state, given the latest of
// each of its parts. Barriers, horizons, periods and alerts may have changed
// since; a change of Δ, states or calendar is an [ErrIncompatible].
func Restore(symbol string, s *Settings, state State, emit func(signal.Message)) (*Tracker, error) {
	t := newTracker(symbol, s, emit)
	learned := learnedState{Learner: &t.learner}
	if err := sealed.Unmarshal(stateVersion, state.Recent, &t.s); err != nil {
		return nil, err
	}
	if err := sealed.Unmarshal(stateVersion, state.Learned, &learned); err != nil {
		return nil, err
	}
	if err := t.checkMeaning(learned.Meaning); err != nil {
		return nil, err
	}
	if err := t.resume(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return t, nil
}

func (t *Tracker) checkMeaning(was meaning) error {
	switch now, delta := t.meaning(), t.learner.Paper.Delta; {
	case was.Symbol != now.Symbol:
		return fmt.Errorf("%w: it belongs to the symbol %q", ErrDamaged, was.Symbol)
	case was.Calendar != now.Calendar:
		return fmt.Errorf("%w: it was made with calendar %s, not %s", ErrIncompatible, was.Calendar, now.Calendar)
	case was != now:
		return fmt.Errorf("%w: it was made with the states z_min %d and z_max %d, not %d and %d",
			ErrIncompatible, was.ZMin, was.ZMax, now.ZMin, now.ZMax)
	case t.settings.Delta != 0 && delta != 0 && delta != t.settings.Delta:
		return fmt.Errorf("%w: it was made with delta %v, not %v", ErrIncompatible, delta, t.settings.Delta)
	}
	return nil
}

// resume checks what was decoded and brings the learner up to date.
func (t *Tracker) resume() error {
	l := &t.learner
	if err := errors.Join(t.builder.UnmarshalBinary(t.s.Builder), l.open(t.symbol, t.settings), t.s.Alerts.validate(t.builder.Accepted())); err != nil {
		return err
	}
	if t.s.Builder = nil; t.s.Seq == nil {
		return errors.New("its numbering is missing")
	}
	maps.DeleteFunc(t.s.Feed.Refused, func(_ ingest.Reason, s *sampled) bool { return s == nil })
	if l.Bars+uint64(len(t.s.Journal)) != t.s.Bars || (l.Bars > 0 && !l.Last.valid()) || l.Idle < 0 || l.Idle > 4*maxPeriod {
		return errors.New("its two parts do not belong together")
	}
	for _, lesson := range t.s.Journal {
		if !lesson.Bar.valid() || (l.Bars == 0 && !lesson.Bar.First) {
			return errors.New("it holds an impossible bar")
		}
		l.learn(lesson)
	}
	return nil
}

// Continue makes each kind's numbering go on after the given seq, for a symbol
// that starts afresh or from a backup.
func (t *Tracker) Continue(seq map[signal.Kind]uint64) {
	for kind, n := range seq {
		t.s.Seq[kind] = n
	}
}

// Numbering returns the last seq of each kind. It reads Recent alone, under any settings.
func (s State) Numbering() (map[signal.Kind]uint64, error) {
	var recent trackerState
	err := sealed.Unmarshal(stateVersion, s.Recent, &recent)
	return recent.Seq, err
}
