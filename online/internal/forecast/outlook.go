package forecast

import (
	"math"

	"github.com/sojourn/sojourn/model"
)

// An outlook is what the adaptive model expects after one bar.
type outlook struct {
	*Adaptive
	q    Query
	from model.Position
	// activity has had the idle minutes too.
	activity activity
	// marks hold the next minute and then each anchor.
	marks [1 + len(anchors)]mark
}

// A mark is a horizon whose scale is known.
type mark struct {
	// profile is the profile's variance up to it.
	profile float64
	// variance is its minutes times the square of a lattice level's log return.
	variance   float64
	tilt, miss float64
}

func (a *Adaptive) outlook(q Query, from model.Position) *outlook {
	o := &outlook{Adaptive: a, q: q, from: from, activity: a.Activity}
	for range q.Idle {
		o.activity.add(0, 0, 1)
		o.activity.Mid = 0
	}
	x := o.activity.read(a.Profile.size(slotOf(q.Bar.Index, q.Bar.Left)))
	unit, profile := o.activity.next()/levelsPerSize, o.ahead(1)
	o.marks[0] = mark{profile: profile, variance: unit * unit * profile}
	for k, blocks := range anchors {
		minutes := blocks * blockMinutes
		profile = o.ahead(minutes)
		travel, tilt := a.Reach.expect(k, &x, profile)
		unit = travel / a.ladder.travelIn(minutes)
		// Variance can only grow, which keeps a chance from falling with the horizon.
		o.marks[k+1] = mark{profile, max(unit*unit*float64(minutes), 1.1*o.marks[k].variance), tilt, a.Reach.Miss[min(k, 1)]}
	}
	o.marks[0].miss = o.marks[1].miss
	return o
}

// ahead returns the profile's variance over the next minutes.
func (o *outlook) ahead(minutes int) float64 {
	return o.Profile.variance(o.q.Bar.Index+1, minutes, o.q.Bar.Index+o.q.Bar.Left+1)
}

// today returns the leg of the next minutes.
func (o *outlook) today(minutes int) leg {
	profile, k := o.ahead(minutes), 1
	for k < len(o.marks)-1 && o.marks[k].profile < profile {
		k++
	}
	near, far := o.marks[k-1], o.marks[k]
	share := (profile - near.profile) / (far.profile - near.profile)
	variance := near.variance + share*(far.variance-near.variance)
	if share > 1 {
		variance, share = far.variance*profile/far.profile, 1
	}
	return o.ladder.leg(o.from, minutes, math.Sqrt(variance/float64(minutes)), near.tilt+share*(far.tilt-near.tilt), near.miss+share*(far.miss-near.miss))
}

// morning returns the leg of the first minutes of a later day of that many bars.
func (o *outlook) morning(minutes, bars int) leg {
	const anchor = 1
	after := o.activity
	after.night(1)
	x, span := after.read(o.Profile.size(slotOf(0, bars-1))), anchors[anchor]*blockMinutes
	profile := o.Profile.variance(0, span, bars)
	travel, _ := o.Reach.expect(anchor, &x, profile)
	unit := morningBias * travel / o.ladder.travelIn(span) * math.Sqrt(float64(span)/profile)
	return o.ladder.leg(anywhere, minutes, unit*math.Sqrt(o.Profile.variance(0, minutes, bars)/float64(minutes)), 0, o.marks[2].miss)
}

// within returns the chance of reaching a barrier in that many steps.
func (o *outlook) within(steps int) func(side int, distance float64) float64 {
	left := o.q.Schedule.Left
	if steps <= left {
		today := o.today(steps)
		return today.chance
	}
	var now, later [3]*curve // by side + 1
	for side := -1; side <= 1; side += 2 {
		later[side+1] = o.nights(side, steps-left, o.q.Schedule.Days, o.from.State)
		if left > 0 {
			now[side+1] = curveOf(o.today(left), side)
		}
	}
	return func(side int, distance float64) float64 {
		if left == 0 {
			return later[side+1].at(distance)
		}
		return later[side+1].afterLeg(now[side+1], distance)
	}
}

// nights returns the curve of the steps that begin with a night after the
// state last, which is negative if unknown, and go on through the given days.
func (o *outlook) nights(side, steps int, days []int, last int) *curve {
	var rest *curve
	if minutes := min(steps-1, days[0]); minutes > 0 {
		day := curveOf(o.morning(minutes, days[0]), side)
		if rest = day; steps-1 > minutes {
			later := o.nights(side, steps-1-minutes, days[1:], anywhere.State)
			rest = newCurve(later.width(day.scale), func(d float64) float64 { return later.afterLeg(day, d) })
		}
	}
	size := o.Overnight.size(&o.activity)
	return rest.afterNight(side, o.Overnight.jumps(last, size), size)
}

func curveOf(g leg, side int) *curve {
	return newCurve(g.travel, func(distance float64) float64 { return g.chance(side, distance) })
}
