package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/replay/archive"
	"github.com/sojourn/sojourn/replay/report"
)

type reportFlags struct {
	output string
	asJSON bool
	opts   report.Options
}

func reportCommand() *cobra.Command {
	var f reportFlags
	cmd := &cobra.Command{
		Use:   "report FILE...",
		Short: "Redo the paper's study on past trades",
		Long: `Report writes one self-contained page. For each symbol it has the transition
counts, the sojourn laws and their test, first passage and the autocorrelation
of squared returns in the data and in both models, the overnight chain, and the
backtest. First passage is at the paper's 1.005, unless --barriers is given.`,
		Example: `  sojourn report GS.csv.gz --calendar XNYS -o report.html
  sojourn report milan/ --barriers +0.5%,-1% --json > study.json`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "`file` for the page, or - for standard output (default: report.html, or none with --json)")
	flags.BoolVar(&f.asJSON, "json", false, "print the same numbers as JSON")
	flags.Uint64Var(&f.opts.Seed, "seed", 1, "`seed` of the simulations and the resampling")
	flags.BoolVar(&f.opts.NoBacktest, "no-backtest", false, "leave out the backtest, which takes most of the time")
	return bind(cmd, f.run, configs.GroupBars, configs.GroupModel, configs.GroupReader)
}

func (f *reportFlags) run(ctx context.Context, in invocation) error {
	if f.output == "" && !f.asJSON {
		f.output = "report.html"
	}
	if err := f.checkOutput(in.args); err != nil {
		return misuse{err}
	}
	a, err := archive.Open(ctx, in.args, in.config.Reader)
	if err != nil {
		return err
	}
	defer a.Close()
	if in.config.Given("barriers") {
		f.opts.Barriers = in.config.Settings.Barriers
	}
	var progress sync.Mutex
	done, symbols := 0, len(a.Symbols())
	f.opts.Done = func(symbol string) {
		progress.Lock()
		defer progress.Unlock()
		if done++; symbols > 1 {
			fmt.Fprintf(in.stderr, "%s: done, %d of %d\n", symbol, done, symbols)
		}
	}
	r, err := report.Build(ctx, a, &in.config.Settings, f.opts)
	if err != nil {
		return err
	}
	for _, note := range r.Notes() {
		fmt.Fprintln(in.stderr, note)
	}
	if err := f.writePage(in, r); err != nil || !f.asJSON {
		return err
	}
	return r.WriteJSON(in.stdout)
}

// checkOutput finds a bad path before the work is done, and keeps the page off the user's data.
func (f *reportFlags) checkOutput(inputs []string) error {
	if f.output == "-" && f.asJSON {
		return errors.New("the page and --json cannot both go to standard output")
	}
	if f.output == "" || f.output == "-" {
		return nil
	}
	if dir, err := os.Stat(filepath.Dir(f.output)); err != nil || !dir.IsDir() {
		return fmt.Errorf("--output: there is no folder %s", filepath.Dir(f.output))
	}
	existing, err := os.Stat(f.output)
	isInput := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && os.SameFile(info, existing)
	}
	if err == nil && (existing.IsDir() || slices.ContainsFunc(inputs, isInput)) {
		return fmt.Errorf("--output: %s is a folder or one of the files to read", f.output)
	}
	return nil
}

func (f *reportFlags) writePage(in invocation, r *report.Report) error {
	if f.output == "" {
		return nil
	}
	if f.output == "-" {
		return r.WriteHTML(in.stdout)
	}
	var page bytes.Buffer
	if err := r.WriteHTML(&page); err != nil {
		return err
	}
	if err := os.WriteFile(f.output, page.Bytes(), 0o666); err != nil {
		return err
	}
	fmt.Fprintln(in.stderr, "Wrote", f.output)
	return nil
}
