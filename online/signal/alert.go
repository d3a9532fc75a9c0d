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
}
