package signal

import "time"

// The values of [Watch.Status], beside [Firing].
const (
	// WatchWaiting says that the symbol has no price yet, or its model is not ready.
	WatchWaiting = "waiting"
	// WatchArmed says that the chance is being followed, and is below the threshold.
	WatchArmed = "armed"
	// WatchTouched, WatchExpired and WatchRemoved say how a watch has ended.
	WatchTouched = "touched"
	WatchExpired = "expired"
	WatchRemoved = "removed"
)

// A Watch follows the chance that a trade touches a fixed price. To set one,
// give Symbol and Level; the service fills in the rest.
type Watch struct {
	// Name is the rule of its alerts. It is unique among a symbol's watches.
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

	// Status, Side and PTouch are the service's to set.
	Status string `json:"status,omitempty"`
	// Side is "down" for a level that lay below the price when the watch began, and "up" for one above.
	Side string `json:"side,omitempty"`
	// PTouch is the chance when it was last judged.
	PTouch float64 `json:"p_touch,omitempty"`
}
