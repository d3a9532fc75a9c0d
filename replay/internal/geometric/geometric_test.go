package geometric

import (
	"testing"

	"github.com/sojourn/sojourn/online/signal"
)

func TestTheExactCheckDiscountsOneLongSojourn(t *testing.T) {
	count := func(n, n1 int) Tally {
		return Count(&signal.Test{Alpha: 0.05, Pairs: []signal.Pair{{N: n, N1: n1, PHolm: new(0.0), Rejected: new(true)}, {N: 3}}})
	}
	if one, ten := count(33, 32), count(330, 320); one != (Tally{1, 1, 1, 0}) || ten != (Tally{1, 1, 1, 1}) {
		t.Errorf("got %+v for one and %+v for ten", one, ten)
	}
}
