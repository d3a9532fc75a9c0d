package signal_test

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sojourn/sojourn/online/signal"
)

func TestOrdinarySymbolsAreTheirOwnSubjects(t *testing.T) {
	for _, symbol := range []string{"ENI.MI", "^GSPC", "BRK-B", "BTC/USD", "<b>x</b>"} {
		if got := signal.KindFPT.Subject(symbol); got != "signals.fpt."+symbol {
			t.Errorf("got %s", got)
		}
	}
}

func TestAnySymbolStaysTextInASubject(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		symbol := rapid.StringOfN(rapid.RuneFrom([]rune("aé.*> %2E")), 1, 12, -1).Draw(t, "symbol")
		token := signal.Escape(symbol)
		special := func(part string) bool { return part == "" || part == "*" || part == ">" || strings.Contains(part, " ") }
		if back, err := signal.Unescape(token); err != nil || back != symbol || slices.ContainsFunc(strings.Split(token, "."), special) {
			t.Fatalf("%q is written %q, and read as %q (%v)", symbol, token, back, err)
		}
	})
}
