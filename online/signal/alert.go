package signal

// The values of [Alert.Status].
const (
	Firing   = "firing"
	Resolved = "resolved"
)

// An Alert says that a rule has begun or ceased to hold.
type Alert struct {
	Header
	Rule   string `json:"rule"`
	Status string `json:"status"`
	// Value is what tripped or cleared the rule.
	Value float64 `json:"value"`
	// Text says the same in a sentence.
	Text string `json:"text"`
	// Firing names every rule that is firing for the symbol after this change, so its latest alert tells all.
	Firing []string `json:"firing"`
	// Replayed says that the alert came of a replayed file, and so is not news.
	Replayed bool `json:"replayed,omitempty"`
	// Watch is the watch that the alert is about, if any, as it stands after this change.
	Watch *Watch `json:"watch,omitempty"`
}
