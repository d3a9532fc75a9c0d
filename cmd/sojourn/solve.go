package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/sojourn/sojourn/model"
)

func solveCommand() *cobra.Command {
	var extra []string
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Answer queries on a model file",
		Long: `Solve reads {"model": ..., "queries": [...]} and prints one JSON array, with an
answer for each query. FILE may also be a bare model or a kernel signal, with the
queries given by --query, and - is standard input.

  ask         needs                      answer
  fpt         state age rho horizon      the chance of reaching rho by each step
  joint       state age rho t            survival, state and accumulation factor
  transition  state age t                the law of the state t minutes on
  phi         state age t                the same, by state and age
  moments     state age t s              moments of the accumulation factor
  squares     state age t s              moments of the squared return
  acf         lags                       its stationary autocovariance
  kernel      horizon                    P, b, Q, G and H
  stationary                             shares, mean sojourns, recurrence times

For fpt and joint, left is the number of returns before the next night; without
it no night comes. An age that is left out is 0.`,
		Example: `  sojourn solve model.json
  sojourn solve kernel.json --query '{"ask":"fpt","state":0,"rho":1.005,"horizon":60}'`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().StringArrayVar(&extra, "query", nil, "one more query, as `JSON`; may be repeated")
	return bind(cmd, func(ctx context.Context, in invocation) error { return solve(ctx, in, extra) })
}

func solve(ctx context.Context, in invocation, extra []string) error {
	path := in.args[0]
	file, err := readModelFile(path)
	if err != nil {
		return err
	}
	for _, text := range extra {
		file.queries = append(file.queries, json.RawMessage(text))
	}
	if file.queries == nil {
		return misuse{fmt.Errorf(`%s holds no "queries"; give one with --query`, path)}
	}
	answers := make([]json.RawMessage, len(file.queries))
	for i, text := range file.queries {
		if answers[i], err = answerQuery(file.model, text); cmp.Or(err, ctx.Err()) != nil {
			return fmt.Errorf("%s: query %d: %w", path, i+1, cmp.Or(err, ctx.Err()))
		}
	}
	return json.NewEncoder(in.stdout).Encode(answers)
}

type modelFile struct {
	model   *model.Model
	queries []json.RawMessage
}

// readModelFile reads a bare model, or an object with one under "model", such as a kernel signal.
func readModelFile(path string) (file modelFile, err error) {
	var data []byte
	if path == "-" {
		data, err = io.ReadAll(os.Stdin)
	} else {
		data, err = os.ReadFile(path)
	}
	if err != nil {
		return file, err
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	var outer struct {
		Model, Kernel json.RawMessage
		Queries       []json.RawMessage
	}
	if err := json.Unmarshal(data, &outer); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return file, fmt.Errorf("%s: line %d: %w", path, 1+bytes.Count(data[:max(0, syntax.Offset-1)], []byte("\n")), err)
		}
		return file, fmt.Errorf(`%s: want one object, with a "model" and a list of "queries"`, path)
	}
	switch {
	case bytes.HasPrefix(outer.Model, []byte("{")):
		data = outer.Model
	case string(outer.Model) == "null":
		return file, fmt.Errorf(`%s: its "model" is null, as in a kernel signal from before delta was fixed`, path)
	case outer.Kernel == nil:
		return file, fmt.Errorf("%s holds no model; want a model file or a kernel signal", path)
	}
	file = modelFile{new(model.Model), outer.Queries}
	if err := json.Unmarshal(data, file.model); err != nil {
		return file, fmt.Errorf("%s: %w", path, err)
	}
	return file, nil
}
