package learn

import (
	"strconv"

	"github.com/sojourn/sojourn/model"
	"github.com/sojourn/sojourn/online/internal/forecast"
	"github.com/sojourn/sojourn/online/signal"
)

// Forecast returns a signal without its header, and changes no later one. With an error it is still whole, but not ready.
func (l *Learner) Forecast(barriers []float64, horizons []signal.Horizon) (*signal.FPT, error) {
	answer, err := l.published.Forecast(l.query(barriers, horizons))
	return l.signal(answer, barriers, horizons), err
}

// regularForecast returns the forecast to publish, and enters it in the scorebook. With an error it is not ready.
func (l *Learner) regularForecast() (*signal.FPT, error) {
	s := l.settings
	q := l.query(s.Barriers, s.Horizons)
	q.Regular = true
	answer, err := l.published.Forecast(q)
	forecasts, ready := [][][]float64{answer.P}, answer.P != nil
	for _, rival := range l.rivals {
		theirs, _ := rival.Forecast(q)
		forecasts, ready = append(forecasts, theirs.P), ready && theirs.P != nil
	}
	for h, steps := range q.Steps {
		if ready && l.Unseen == 0 && !l.book.crowded(l.Bars, h, steps) {
			l.book.enter(openForecast{Bar: l.Bars, Day: l.Days, Horizon: h, Night: steps > q.Schedule.Left, Steps: steps, Price: l.Last.Close}, forecasts)
		}
	}
	return l.signal(answer, s.Barriers, s.Horizons), err
}

func (l *Learner) signal(answer forecast.Answer, barriers []float64, horizons []signal.Horizon) *signal.FPT {
	fpt := &signal.FPT{
		Model: l.settings.Model, Ready: answer.P != nil, Observations: answer.Observations,
		Price: l.Last.Close, State: answer.State, Age: answer.Age, Left: l.Last.Left, Idle: l.Idle + l.Unseen, Index: answer.Index,
		Horizons: horizons, Barriers: make([]signal.Barrier, len(barriers)),
	}
	for b, rho := range barriers {
		fpt.Barriers[b] = signal.Barrier{Rho: rho, Level: level(rho, fpt.Price)}
		if fpt.Ready {
			fpt.Barriers[b].P = answer.P[b]
		}
	}
	return fpt
}

// level returns rho × price to 14 digits, so that 1.005 × 7.85 is 7.88925 and not 7.889249999999999.
func level(rho, price float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(rho*price, 'e', 13, 64), 64) // it has just been written
	return rounded
}

// query turns horizons into steps, and lays out the nights that they cross.
func (l *Learner) query(barriers []float64, horizons []signal.Horizon) forecast.Query {
	q := forecast.Query{Bar: l.Last, Idle: l.Idle, Barriers: barriers, Schedule: model.Schedule{Left: l.Last.Left}}
	for _, h := range l.settings.Horizons {
		if h != signal.Close {
			q.Standing = append(q.Standing, int(h))
		}
	}
	night := 1
	if l.continuous {
		q.Schedule, night = model.NoNight(), 0
	}
	longest := 0
	for _, h := range horizons {
		steps := int(h)
		if h == signal.Close {
			if steps = l.Last.Left; steps == 0 {
				steps = night + l.calendar.After(l.Last.End).Bars()
			}
		}
		q.Steps, longest = append(q.Steps, steps), max(longest, steps)
	}
	if covered := q.Schedule.Left; covered < longest {
		for day := l.calendar.After(l.Last.End - 1); covered < longest; covered += night + day.Bars() {
			day = l.calendar.After(day.Close())
			q.Schedule.Days = append(q.Schedule.Days, day.Bars())
		}
	}
	return q
}
