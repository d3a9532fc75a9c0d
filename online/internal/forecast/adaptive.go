package forecast

import (
	"errors"
	"math"

	"github.com/sojourn/sojourn/model"
)

// refitGrowth is the share by which the counts must have grown for a refresh to
// solve them again. Volatility is not in them, so they change slowly.
const refitGrowth = 32

// Adaptive is a semi-Markov model of returns that are divided by their expected
// size. The chain gives the shape of first passage, and a regression on recent
// activity gives its scale.
type Adaptive struct {
	Profile   profile   `cbor:"1,keyasint"`
	Activity  activity  `cbor:"2,keyasint"`
	Reach     reach     `cbor:"3,keyasint"`
	Overnight overnight `cbor:"4,keyasint"`
	// Now holds the running counts, and Fitted their copy at the last refit.
	Now    chain `cbor:"5,keyasint"`
	Fitted chain `cbor:"6,keyasint"`
	Ready  bool  `cbor:"7,keyasint"`
	// Wait is the number of minutes until the day's first block.
	Wait int  `cbor:"8,keyasint"`
	Days uint `cbor:"9,keyasint"`

	// Volumes is the profile of the square root of volume.
	Volumes profile `cbor:"10,keyasint"`
	Morning morning `cbor:"11,keyasint"`

	ladder *ladder
}

// Open readies a new model or checks a restored one. nights says whether the market closes overnight.
func (a *Adaptive) Open(nights bool) error {
	if a.Now.Counts == nil && a.Activity.Minutes == 0 {
		counts := func() chain { return chain{Counts: model.NewCounts(chainStates, chainAges)} }
		*a = Adaptive{Reach: newReach(), Morning: newMorning(), Overnight: overnight{Ratio: usualNight}, Now: counts(), Fitted: counts()}
	}
	a.Profile.flat, a.Volumes.flat = !nights, !nights
	if !a.Volumes.valid() || !a.Morning.valid() || !a.Profile.valid() || !a.Activity.valid() || !a.Reach.valid() || !a.Overnight.valid() || !a.Now.valid() || !a.Fitted.valid() {
		return errors.New("its adaptive model is inconsistent")
	}
	return nil
}

// Night learns the break before a day.
func (a *Adaptive) Night(n Night) {
	z := 1.0
	a.Morning.Path, a.Morning.Expected = path{}, 0
	if n.Known && a.Activity.Mean[slowest] > minSize {
		z = n.Return / a.Overnight.size(&a.Activity)
		a.Overnight.add(a.Now.Counts.Position().State, z)
		a.Morning.Expected, a.Morning.Night = a.dawn(a.Activity), z
	}
	a.Activity.night(z)
	a.Profile.endDay()
	a.Volumes.endDay()
	a.Now.Counts.EndDay()
	// Blocks start at another minute each day, so that no time of day is favoured.
	a.Days++
	a.Reach.Blocks, a.Wait = a.Reach.Blocks[:0], int(a.Days*4%blockMinutes)
}

// dawn returns the range that is expected of the next morning, over the root of its profile's variance.
func (a *Adaptive) dawn(evening activity) float64 {
	evening.night(1)
	x, variance := evening.read(1), a.Profile.variance(0, anchors[morningAnchor]*blockMinutes, math.MaxInt32)
	travel, _ := a.Reach.expect(morningAnchor, &x, variance)
	return travel / math.Sqrt(variance)
}

// Minute learns one return, and reports whether it made the model ready.
func (a *Adaptive) Minute(m Minute) (readied bool) {
	if a.Profile.flat && m.Bar.Index == 0 {
		a.Profile.endDay()
		a.Volumes.endDay()
	}
	slot := slotOf(m.Bar.Index, m.Bar.Left)
	s, profile := sampleOf(m), a.Profile.size(slot)
	expected := a.Activity.blend(&nextMinute) * profile
	if a.Activity.Mean[slowest] == 0 {
		expected = max(s.size, minSize) // the first move has only itself to be judged by
	}
	a.Now.add(m.Return / expected)
	a.Profile.add(slot, s.size)
	a.Volumes.add(slot, s.volume)
	a.Activity.add(s, profile, a.Volumes.size(slot))
	a.Morning.add(m.Return, profile)
	if a.Reach.add(m.Return, profile) || (len(a.Reach.Blocks) == 0 && a.Wait <= 0) {
		a.Reach.turn(a.Activity.read(profile))
	}
	a.Wait = max(0, a.Wait-1)
	readied = !a.Ready && a.Now.Minutes >= min(warmReturns, 2*(m.Bar.Index+m.Bar.Left+1))
	a.Ready = a.Ready || readied
	return readied
}

// Refresh makes later forecasts use the counts as they are now, if they have
// grown enough to matter. The solve waits until a forecast is asked for.
func (a *Adaptive) Refresh() {
	if a.Now.Minutes > a.Fitted.Minutes+a.Fitted.Minutes/refitGrowth {
		a.Fitted, a.ladder = a.Now, nil
		a.Fitted.Counts = a.Now.Counts.Clone()
	}
}

// Forecast answers a query. It changes nothing that is stored.
func (a *Adaptive) Forecast(q Query) (Answer, error) {
	from := afterIdle(a.Now.Counts.Position(), outermost, q.Idle)
	answer := Answer{Observations: a.Now.Minutes, State: from.State - outermost, Age: from.Age}
	if !a.Ready {
		return answer, nil
	}
	if a.ladder == nil {
		var err error
		if a.ladder, err = a.Fitted.solve(); err != nil {
			return answer, err
		}
	}
	o := a.outlook(q, from)
	chances := make([]func(side int, distance float64) float64, len(q.Steps))
	for h, steps := range q.Steps {
		chances[h] = o.within(steps)
	}
	answer.P = q.chances(func(b, h int) float64 {
		distance := math.Log(q.Barriers[b])
		return chances[h](int(math.Copysign(1, distance)), math.Abs(distance))
	})
	return answer, nil
}
