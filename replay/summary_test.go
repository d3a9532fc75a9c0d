package replay

import (
	"strings"
	"testing"

	"github.com/sojourn/sojourn/online/signal"
)

func TestOneOddSojournDoesNotRuleOutAMarkovChain(t *testing.T) {
	for n, want := range map[int]string{1: "a Markov chain is not ruled out", 10: "not a Markov chain"} {
		pair := signal.Pair{N: 33 * n, N1: 32 * n, Score: new(5.6), P: new(1e-8), PHolm: new(1e-8), Rejected: new(true)}
		var text strings.Builder
		if describeTest(&text, &signal.Test{Alpha: 0.05, Pairs: []signal.Pair{pair}}); !strings.Contains(text.String(), want) {
			t.Errorf("%d long sojourns: got %q, want %q in it", n, text.String(), want)
		}
	}
}
