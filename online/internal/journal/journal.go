// Package journal keeps one symbol's recent bars in order, with checkpoints of
// its models among them. The models are a checkpoint plus the bars since, so
// late data is repaired by changing the journal and learning again.
package journal

import (
	"errors"
	"slices"
	"time"
)

// Reach is how far back a journal can always be changed. A checkpoint is taken
// as often, so a journal holds up to twice that.
const Reach = 7 * 24 * time.Hour

// A page is closed at minPage to twice as many entries, by symbol, so that symbols do not all store one at once.
const minPage = 320

// A Journal ends in a run that is still growing. The rest changes rarely, and is stored apart.
type Journal struct {
	History
	open       Run
	pageLength int
	// changed says that History differs from what was last taken for storing.
	changed bool
}

// History is the part of a journal that is no longer growing.
type History struct {
	// Checkpoints is in order of time. Nothing up to the first one can be changed.
	Checkpoints []Checkpoint `cbor:"1,keyasint"`
	Pages       []page       `cbor:"2,keyasint"`
}

// A Checkpoint is the models' state between two bars.
type Checkpoint struct {
	_ struct{} `cbor:",toarray"`
	// After is the end of the last bar that State has had, and Next that of the one that followed, or 0.
	After, Next int64
	// State is nil for models that have seen nothing.
	State []byte
}

type page struct {
	_ struct{} `cbor:",toarray"`
	// End is that of the page's last bar.
	End  int64
	Data []byte
}

// Open returns the journal that has that history, followed by the packed entries, which are returned too.
// stagger is any number that is the symbol's own.
func Open(history History, packed []byte, stagger uint64) (*Journal, []Entry, error) {
	j := &Journal{History: history, pageLength: minPage + int(stagger%minPage)}
	if len(j.Checkpoints) == 0 {
		j.Checkpoints = []Checkpoint{{}}
	}
	entries, run, err := Unpack(nil, packed)
	if err != nil {
		return nil, nil, err
	}
	for i := 1; i < len(entries); i++ {
		if entries[i].End <= entries[i-1].End {
			return nil, nil, errors.New("its journal is out of order")
		}
	}
	j.open = run
	return j, entries, nil
}

// Packed returns the entries after the history. Until the history changes, later entries only append to it.
func (j *Journal) Packed() []byte { return j.open.Bytes() }

// Last returns the latest entry, which is zero in an empty journal.
func (j *Journal) Last() *Entry { return &j.open.last }

// Changed reports whether the history differs from what [Journal.Stored] last noted.
func (j *Journal) Changed() bool { return j.changed }

// Stored notes that the history has been taken for storing.
func (j *Journal) Stored() { j.changed = false }

// NeedsCheckpoint reports whether one should be taken before the bar with that end.
func (j *Journal) NeedsCheckpoint(end int64) bool {
	next := j.Checkpoints[len(j.Checkpoints)-1].Next
	return next != 0 && end-next >= int64(Reach)
}

// Checkpoint keeps the state of models that have had every entry.
func (j *Journal) Checkpoint(state []byte) {
	j.Checkpoints, j.changed = append(j.Checkpoints, Checkpoint{After: j.Last().End, State: state}), true
}

// Append adds the next bar, and forgets what has passed out of reach.
func (j *Journal) Append(e *Entry) {
	if j.open.Len() >= j.pageLength {
		j.Pages = append(j.Pages, page{End: j.Last().End, Data: slices.Clone(j.open.Bytes())})
		j.open, j.changed = Run{data: make([]byte, 0, len(j.open.data)/4), decimals: j.open.decimals}, true
	}
	j.open.Append(e)
	if latest := &j.Checkpoints[len(j.Checkpoints)-1]; latest.Next == 0 {
		latest.Next, j.changed = e.End, true
	}
	if len(j.Checkpoints) > 1 && j.Checkpoints[1].After <= e.End-int64(Reach) {
		j.Forget()
	}
}

// Forget drops the oldest checkpoint, and the pages before the bar that the next one has had last.
func (j *Journal) Forget() {
	j.Checkpoints, j.changed = slices.Delete(j.Checkpoints, 0, 1), true
	j.Pages = slices.DeleteFunc(j.Pages, func(p page) bool { return p.End < j.Checkpoints[0].After })
}
