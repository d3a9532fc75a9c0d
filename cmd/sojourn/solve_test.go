package main

import (
	"encoding/json"
	"math"
	"slices"
	"testing"
)

func TestSolveGivesTheEnumeratedAnswers(t *testing.T) {
	for _, name := range []string{"five-states", "lopsided"} {
		var file struct {
			Model   json.RawMessage `json:"model"`
			Queries []query         `json:"queries"`
		}
		var answers []json.RawMessage
		unmarshal(t, readFile(t, "../../model/testdata/"+name+".json"), &file)
		unmarshal(t, readFile(t, "../../model/testdata/"+name+".answers.json"), &answers)
		file.Queries = file.Queries[:slices.IndexFunc(file.Queries, func(q query) bool { return q.Ask != "fpt" })]
		text, _ := json.Marshal(file)
		var got [][]float64
		unmarshal(t, output(t, "solve", writeFile(t, "queries.json", string(text))), &got)
		for i := range file.Queries {
			var want []float64
			unmarshal(t, string(answers[i]), &want)
			if !slices.EqualFunc(got[i], want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-7*b+1e-12 }) {
				t.Errorf("%s, query %d: got %v, want %v", name, i+1, got[i], want)
			}
		}
	}
}
