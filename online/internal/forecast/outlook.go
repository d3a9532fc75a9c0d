package forecast

import (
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
	variance float64
	// tilt and excess are as in [reach].
	tilt, excess float64
}

func (a *Adaptive) outlook(q Query, from model.Position) *outlook {
	o := &outlook{Adaptive: a, q: q, from: from, activity: a.Activity}
	for range q.Idle {
		o.activity.add(sample{}, 1, 1)
	}
	x := o.activity.read(a.Profile.size(slotOf(q.Bar.Index, q.Bar.Left)))
	unit, profile := o.activity.blend(&nextMinute)/levelsPerSize, o.ahead(1)
	o.marks[0] = mark{profile: profile, variance: unit * unit * profile}
	for k, blocks := range anchors {
		minutes := blocks * blockMinutes
		profile = o.ahead(minutes)
		travel, tilt := a.Reach.expect(k, &x, profile)
		unit = travel / a.ladder.travelIn(minutes)
		// Variance can only grow, which keeps a chance from falling with the horizon.
		o.marks[k+1] = mark{profile, max(unit*unit*float64(minutes), 1.1*o.marks[k].variance), tilt, a.Reach.Excess[min(k, 1)]}
	}
	o.marks[0].excess = o.marks[1].excess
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
	return o.ladder.leg(o.from, minutes, mark{
		variance: variance, tilt: near.tilt + share*(far.tilt-near.tilt), excess: near.excess + share*(far.excess-near.excess),
	})
}

// morning returns the leg of the first minutes of a later day of that many bars.
func (o *outlook) morning(minutes, bars int) leg {
	travel := morningBias * o.dawn(o.activity) * o.Morning.factor() / o.ladder.travelIn(morningMinutes)
	return o.ladder.leg(anywhere, minutes, mark{
		variance: travel * travel * morningMinutes * o.Profile.variance(0, minutes, bars), excess: o.marks[1+morningAnchor].excess,
	})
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
	var pull float64
	if minutes := min(steps-1, days[0]); minutes > 0 {
		day := curveOf(o.morning(minutes, days[0]), side)
		pull = tiltShift * o.morning(min(minutes, morningMinutes), days[0]).travel
		if rest = day; steps-1 > minutes {
			later := o.nights(side, steps-1-minutes, days[1:], anywhere.State)
			rest = newCurve(later.width(day.scale), func(d float64) float64 { return later.afterLeg(day, d) })
		}
	}
	size := o.Overnight.size(&o.activity)
	jumps := o.Overnight.jumps(last, size)
	for k := range jumps {
		jumps[k].pull = pull * o.Morning.tilt(jumps[k].size/size)
	}
	return rest.afterNight(side, jumps, size)
}

func curveOf(g leg, side int) *curve {
	return newCurve(g.travel, func(distance float64) float64 { return g.chance(side, distance) })
}
