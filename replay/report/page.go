package report

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/sojourn/sojourn/replay/backtest"
)

//go:embed page
var pageFiles embed.FS

var (
	modelNames = map[string]string{
		"base": "Running base rate", "markov": "Markov chain", "paper": "Semi-Markov (paper)",
		"brownian": "Brownian motion", "adaptive": "Semi-Markov (adaptive)",
	}
	winnerNames = map[winner]string{semiMarkovWins: "semi-Markov", markovWins: "Markov", neither: "neither"}
)

var page = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"fixed": fixed, "percent": percent, "points": points, "move": move, "pValue": pValue, "plural": plural,
		"state": stateName, "barrier": barrierName, "count": grouped[int], "ticks": grouped[uint64], "total": total,
		"refusals": refusals, "cells": cells, "best": best,
		"modelName":    func(name string) string { return modelNames[name] },
		"winnerName":   func(w winner) string { return winnerNames[w] },
		"isSet":        func(b *bool) bool { return b != nil && *b },
		"below":        func(p *float64, alpha float64) bool { return p != nil && *p < alpha },
		"share":        func(n, of int) float64 { return float64(n) / float64(max(1, of)) },
		"sojournPens":  func() []pen { return []pen{observedPen, intervalPen, geometricPen} },
		"simulatedLen": func() int { return simulatedMinutes },
	}).ParseFS(pageFiles, "page/*"))
})

// WriteHTML writes the page. It has no scripts and loads nothing.
func (r *Report) WriteHTML(w io.Writer) error {
	return page().ExecuteTemplate(w, "report.html", r.contents)
}

// Studied reports whether the study has results.
func (s *study) Studied() bool { return s.results != nil }

// Embedded returns the sojourn law from the state of index i to that of index j.
func (r *results) Embedded(i, j int) sojournLaw {
	if j > i {
		j--
	}
	return r.Sojourns[i*(len(r.States)-1)+j]
}

func refusals(refused map[string]uint64) string {
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(refused)) {
		reasons = append(reasons, grouped(refused[reason])+" "+strings.ReplaceAll(reason, "_", " "))
	}
	if reasons == nil {
		return "none"
	}
	return strings.Join(reasons, ", ")
}

// cells names the barriers and horizons that a backtest scored.
func cells(r *backtest.Result) string {
	var barriers, horizons []string
	note := func(list *[]string, text string) {
		if !slices.Contains(*list, text) {
			*list = append(*list, text)
		}
	}
	for _, group := range []*backtest.Group{r.Models[0].Day, r.Models[0].Night} {
		for k := 0; group != nil && k < len(group.Cells); k++ {
			note(&barriers, barrierMove(group.Cells[k].Rho))
			note(&horizons, group.Cells[k].Horizon.String())
		}
	}
	return fmt.Sprintf("barriers %s; horizons in minutes %s", strings.Join(barriers, ", "), strings.Join(horizons, ", "))
}

// best returns the forecaster with the most skill within the day, or nil.
func best(r *backtest.Result) (found *backtest.Model) {
	for k := 0; r != nil && k < len(r.Models); k++ {
		if m := &r.Models[k]; m.Day != nil && m.Day.Skill != nil && (found == nil || *m.Day.Skill > *found.Day.Skill) {
			found = m
		}
	}
	return found
}

type captioned struct {
	Caption string
	Counts  [][]int
}

// Chains returns the tables of both chains.
func (o *overnight) Chains() []captioned {
	return []captioned{
		{"From the day's last minute, as in the paper's equations", o.AfterDay.Counts},
		{"From the night before, as in the paper's text", o.AfterNight.Counts},
	}
}
