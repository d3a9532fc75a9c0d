package signal

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"regexp"
	"time"
)

// The values of [Watch.Status], beside [Firing].
const (
	// WatchWaiting says that no chance has been worked out yet. A touch is noticed all the same.
	WatchWaiting = "waiting"
	// WatchArmed says that the chance is below the threshold.
	WatchArmed = "armed"
	// WatchTouched, WatchExpired and WatchRemoved say how a watch has ended.
	WatchTouched = "touched"
	WatchExpired = "expired"
	WatchRemoved = "removed"
)

// A Watch follows the chance that a trade touches a fixed price. To set one,
// give Symbol and Level; the rest has defaults.
type Watch struct {
	// Name is the rule of its alerts, and is unique among a symbol's watches. The default is a hash of the other fields.
	Name   string `json:"name,omitempty"`
	Symbol string `json:"symbol,omitempty"`
	// Level is the price. A split changes it.
	Level float64 `json:"level"`
	// Horizon is [Close] by default.
	Horizon Horizon `json:"horizon,omitempty"`
	// The watch fires when the chance reaches Above, 0.25 by default, and
	// resolves when it has fallen to Clear, by default three quarters of that.
	Above float64 `json:"above,omitempty"`
	Clear float64 `json:"clear,omitempty"`
	// Expires is when the watch ends untouched. Zero is never.
	Expires time.Time `json:"expires,omitzero"`

	// Status and the fields below are the service's to set.
	Status string `json:"status,omitempty"`
	// Side is "down" for a level that lay below the price when the watch began, and "up" for one above.
	Side string `json:"side,omitempty"`
	// PTouch is the chance as last judged.
	PTouch float64 `json:"p_touch,omitempty"`
	// Configured marks a rule of the settings file, which only that file can change.
	Configured bool `json:"configured,omitempty"`
}

// Watches is the reply to a request for a list.
type Watches struct {
	Watches []Watch `json:"watches"`
	// After is set if there are more. Ask again with it, as {"after": ...}.
	After string `json:"after,omitempty"`
	// Unreadable names the symbols that are left out, since their states are damaged.
	Unreadable []string `json:"unreadable,omitempty"`
}

// Ended reports whether the watch is followed no more.
func (w Watch) Ended() bool {
	return w.Status == WatchTouched || w.Status == WatchExpired || w.Status == WatchRemoved
}

// A name leaves room for ".touched" within a rule's 64 bytes.
var watchName = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,56}$`)

// Complete returns the watch with its defaults filled in, or an error that names the first bad field.
func (w Watch) Complete() (Watch, error) {
	w.Horizon, w.Above = cmp.Or(w.Horizon, Close), cmp.Or(w.Above, 0.25)
	w.Clear = cmp.Or(w.Clear, math.Round(0.75e12*w.Above)/1e12)
	if w.Name == "" {
		sum := sha256.Sum256(fmt.Append(nil, w.Symbol, w.Level, w.Horizon, w.Above, w.Clear))
		w.Name = fmt.Sprintf("watch-%x", sum[:3])
	}
	switch {
	case !watchName.MatchString(w.Name):
		return w, errors.New("name: give 1 to 56 letters, digits, _, . or -")
	case !(w.Level > 0) || math.IsInf(w.Level, 0):
		return w, fmt.Errorf("level: %v is not a price, such as 7.50", w.Level)
	case !(w.Above > 0 && w.Above <= 1):
		return w, fmt.Errorf("above: %g is not a chance between 0 and 1, such as 0.25 or 25%%", w.Above)
	case !(w.Clear > 0 && w.Clear < w.Above):
		return w, fmt.Errorf("clear: %g is not between 0 and above, which is %g", w.Clear, w.Above)
	case w.Expires.Year() > 2199:
		return w, errors.New("expires: give a time before the year 2200, or none")
	}
	return w, nil
}
