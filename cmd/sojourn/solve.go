package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/sojourn/sojourn/model"
)

func solveCommand() *cobra.Command {
	return bind(&cobra.Command{
		Use:     "solve FILE",
		Short:   "Answer queries on a model file",
		Long:    `Solve reads {"model": ..., "queries": [...]} and prints one JSON array, with an answer for each query.`,
		Example: `  sojourn solve model.json`,
		Args:    cobra.ExactArgs(1),
	}, solve)
}

type query struct {
	Ask     string  `json:"ask"`
	State   int     `json:"state"`
	Age     int     `json:"age"`
	Left    int     `json:"left"`
	Rho     float64 `json:"rho"`
	Horizon int     `json:"horizon"`
}

func solve(_ context.Context, in invocation) error {
	data, err := os.ReadFile(in.args[0])
	if err != nil {
		return err
	}
	var file struct {
		Model   model.Model `json:"model"`
		Queries []query     `json:"queries"`
	}
	if err := json.Unmarshal(data, &file); err != nil {
		return fmt.Errorf("%s: %w", in.args[0], err)
	}
	answers := make([][]float64, len(file.Queries))
	for i, q := range file.Queries {
		if answers[i], err = q.answer(&file.Model); err != nil {
			return fmt.Errorf("%s: query %d: %w", in.args[0], i+1, err)
		}
	}
	return json.NewEncoder(in.stdout).Encode(answers)
}

func (q query) answer(m *model.Model) ([]float64, error) {
	if q.Ask != "fpt" {
		return nil, fmt.Errorf("ask is %q, want fpt", q.Ask)
	}
	from, err := m.At(q.State, q.Age)
	if err != nil {
		return nil, err
	}
	return m.FirstPassage(from, model.Schedule{Left: q.Left}, q.Rho, q.Horizon)
}
