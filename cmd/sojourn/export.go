package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/online/client"
	"github.com/sojourn/sojourn/online/export"
)

type exportFlags struct {
	request export.Request
	after   uint64
}

func exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export SUBJECT -o FILE",
		Short: "Write stored bars or signals as a table",
		Long: `Export writes the running service's stored messages on SUBJECT as a flat table,
in the format of the file's extension: .csv, .parquet or .jsonl. A forecast has
a row for each barrier and horizon. Given a folder, it writes a file for each
table that the messages fill.`,
		Example: `  sojourn export 'signals.fpt.>' -o forecasts.parquet
  sojourn export bars.ENI.MI -o bars.csv
  sojourn export 'signals.fpt.>' --table at_risk -o at_risk.csv
  sojourn export '>' -o tables/ --format parquet`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(watchSubjects(), cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace),
	}
	addExportFlags(cmd, &f.request, "`file` or folder to write, or - for standard output")
	cmd.Flags().Uint64Var(&f.after, "after", 0, "start after the stored message with this `sequence`, as an earlier export gave it")
	return bind(cmd, f.run, configs.GroupAccess, configs.GroupLog)
}

func addExportFlags(cmd *cobra.Command, r *export.Request, outputHelp string) {
	cmd.Flags().StringVarP(&r.Path, "output", "o", "", outputHelp)
	cmd.Flags().StringVar(&r.Format, "format", "", "`format` of a folder's tables: "+strings.Join(export.Formats(), ", ")+" (default csv)")
	cmd.Flags().StringVar(&r.Table, "table", "", "write only the table of this `name`, such as fpt, at_risk or bar")
	// These fail only for a flag that is missing.
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(export.Formats(), cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.RegisterFlagCompletionFunc("table", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return export.Tables(), cobra.ShellCompDirectiveNoFileComp
	})
}

func (f *exportFlags) run(ctx context.Context, in invocation) error {
	f.request.Subject = in.args[0]
	if err := f.request.Validate(); err != nil {
		return misuse{err}
	}
	return withClient(in, func(c *client.Client) error {
		last, err := export.Stored(ctx, c, f.request, f.after, in.stdout, in.stderr)
		if last != 0 {
			fmt.Fprintf(in.stderr, "for the messages that follow these, give --after %d\n", last)
		}
		return err
	})
}
