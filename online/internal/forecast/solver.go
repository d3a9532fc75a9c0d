package forecast

import "github.com/sojourn/sojourn/model"

// A fit is a model as of one refresh. Its solver waits until a forecast is asked for.
type fit struct {
	model  *model.Model
	solver *model.Solver
}

// curves returns the chances by distance for each of q.Steps.
func (f *fit) curves(q Query, from model.Position) ([]model.Curve, error) {
	if f.solver == nil {
		f.solver = f.model.Solver(q.Standing...)
	}
	return f.solver.Curves(from, q.Schedule, q.Steps)
}
