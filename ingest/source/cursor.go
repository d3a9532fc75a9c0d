package source

import (
	"encoding/json"
	"fmt"
)

const cursorVersion = 1

// A position separates the trades that have been published from those that have not.
type position struct {
	// Next is the id of the next trade, where ids are consecutive and it is known.
	Next uint64 `json:"next,omitempty"`
	// Time is the latest stamp that has been published, or up to which there was nothing to publish.
	Time int64 `json:"time,omitempty"`
}

// A gap runs from a position to the trade with the id Before and the stamp Until. If both are 0, it runs to the present.
type gap struct {
	position
	Before uint64 `json:"before,omitempty"`
	Until  int64  `json:"until,omitempty"`

	// byCandles says that candles must fill its whole minutes, and history that they are a new symbol's.
	byCandles, history bool
	exclude            []string
}

// A cursor is all that a symbol needs to resume. It is stored with every update.
type cursor struct {
	Version int    `json:"v"`
	Venue   string `json:"venue"`
	position
	// Floor is the end of the candles, which hold every earlier trade.
	Floor int64 `json:"floor,omitempty"`
	// Seq counts the published trades and the lost ones, so that it jumps at a real loss and nowhere else.
	Seq uint64 `json:"seq,omitempty"`
	// Gaps are those that the live trades have gone on without.
	Gaps []*gap `json:"gaps,omitempty"`
	// Revise is the start of the earliest minute whose revision is still owed.
	Revise int64 `json:"revise,omitempty"`
}

// started reports whether anything but an outage has been published.
func (c *cursor) started() bool { return c.Time != 0 }

func (c *cursor) String() string {
	text, _ := json.Marshal(c) // it holds only integers and the venue's name
	return string(text)
}

func parseCursor(text string) (c cursor, err error) {
	if err := json.Unmarshal([]byte(text), &c); err != nil {
		return cursor{}, fmt.Errorf("its cursor cannot be read: %w", err)
	}
	if c.Version != cursorVersion {
		return cursor{}, fmt.Errorf("its cursor has format version %d, and this build reads %d", c.Version, cursorVersion)
	}
	for _, g := range c.Gaps {
		if g == nil || g.Time <= 0 || g.Until == 0 || g.Before < g.Next {
			return cursor{}, fmt.Errorf("its cursor has a gap that cannot be: %+v", g)
		}
	}
	return c, nil
}
