package forecast

import (
	"math"

	"github.com/sojourn/sojourn/model"
)

// mostDecay bounds how much faster variance accrues in the next minute than up
// to the first anchor. With a steeper fall, a chance could fall with the horizon.
const mostDecay = 1.4

// An outlook is what the adaptive model expects after one bar.
type outlook struct {
	*Adaptive
	q    Query
	from model.Position
	// activity has had the idle minutes too.
	activity activity
	// marks hold the next minute and then each anchor.
	marks [1 + len(anchors)]mark
	// dawnVariance turns the profile's variance into a later morning's. It is 0 until a night is crossed.
	dawnVariance float64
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
		// The last anchor has too few cases to tell its own excess.
		o.marks[k+1] = mark{profile, unit * unit * float64(minutes), tilt, a.Reach.Excess[min(k, 1)]}
	}
	first, rate := &o.marks[0], o.marks[1].variance/o.marks[1].profile
	first.variance, first.excess = min(first.variance, mostDecay*rate*first.profile), o.marks[1].excess
	for k := 2; k < len(o.marks); k++ {
		m, before := &o.marks[k], o.marks[k-1]
		m.variance = max(m.variance, before.variance*math.Sqrt(m.profile/before.profile))
	}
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
	if o.dawnVariance == 0 {
		unit := frontLoading * o.dawn(o.activity) * o.Morning.factor() / o.ladder.travelIn(morningMinutes)
		o.dawnVariance = unit * unit * morningMinutes
	}
	return o.ladder.leg(anywhere, minutes, mark{
		variance: o.dawnVariance * o.Profile.variance(0, minutes, bars), excess: o.marks[1+morningAnchor].excess,
	})
}

// A target is a barrier above (side 1) or below (side -1), at a log distance.
type target struct {
	side     int
	distance float64
}

// byDay returns the chance of reaching each target in today's next minutes.
//
// Each horizon has its own scale, so a longer one could come out less likely
// than a shorter, most of all just after a thin stock has jumped. The rungs on
// both sides bound it, whichever other horizons are asked.
func (o *outlook) byDay(minutes int, targets []target) []float64 {
	p := make([]float64, len(targets))
	if minutes == 0 {
		return p
	}
	for _, rung := range rungs {
		g := o.today(rung)
		if rung > minutes {
			asked := o.today(minutes)
			for k, t := range targets {
				p[k] = max(p[k], min(asked.chance(t.side, t.distance), g.chance(t.side, t.distance)))
			}
			return p
		}
		if g.raise(p, targets); rung == minutes {
			return p
		}
	}
	asked := o.today(minutes)
	asked.raise(p, targets)
	return p
}

// raise lifts each of p to the leg's chance of its target.
func (g *leg) raise(p []float64, targets []target) {
	for k, t := range targets {
		p[k] = max(p[k], g.chance(t.side, t.distance))
	}
}

// within returns the chance of reaching each target in that many steps.
func (o *outlook) within(steps int, targets []target) []float64 {
	left := o.q.Schedule.Left
	p := o.byDay(min(steps, left), targets)
	for side := -1; side <= 1 && steps > left; side += 2 {
		chance := o.nights(side, steps-left, o.q.Schedule.Days, o.from.State).at
		if left > 0 {
			chance = curveOf(o.today(left), side).followedBy(chance)
		}
		for k, t := range targets {
			if t.side == side {
				p[k] = max(p[k], chance(t.distance))
			}
		}
	}
	return p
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
			rest = newCurve(math.Hypot(later.scale, day.scale), day.followedBy(later.at))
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
