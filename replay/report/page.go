package report

import (
	"embed"
	"html/template"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
)

//go:embed page
var pageFiles embed.FS

var closerNames = map[answer]string{holds: "semi-Markov, much", slightly: "semi-Markov, a little", fails: "Markov", notShown: "neither"}

var page = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"fixed": fixed, "percent": percent, "points": points, "move": move, "pValue": pValue, "plural": plural,
		"state": stateName, "barrier": barrierName, "count": grouped[int], "ticks": grouped[uint64], "total": total,
		"decimal": decimal, "refusals": refusals, "decision": decision, "modelName": modelName, "likelihoodTitle": likelihoodTitle,
		"capitalized":  capitalized,
		"excess":       func(x, over float64) string { return signedCount(x - over) },
		"closerName":   func(w winner, g gaps) string { return closerNames[answerOf(w, g)] },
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

// SquaresClaim returns the claim about the autocorrelation, which is the last.
func (r *results) SquaresClaim() claim { return r.Claims[len(r.Claims)-1] }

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
