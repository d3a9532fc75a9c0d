package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/replay"
	"github.com/sojourn/sojourn/replay/archive"
)

func barsCommand() *cobra.Command {
	return bind(&cobra.Command{
		Use:   "bars FILE...",
		Short: "Write minute bars as CSV",
		Long: `Bars writes symbol,end,open,high,low,close,volume,trades, with end in UTC.
They are the bars that the service would build, with no broker.

A FILE is a table of trades, quotes or minute bars (text, JSON, Parquet, Arrow or
xlsx; plain, gzip, zstd, zip or tar), a folder, a pattern, or - for standard input.`,
		Example: `  sojourn bars IBM.csv.gz --calendar XNYS > bars.csv
  sojourn bars history/ --markets '*.MI=XMIL' --calendar XNYS
  feed | sojourn bars - --symbol ENI --columns time,price,size`,
		Args: cobra.MinimumNArgs(1),
	}, writeBars, configs.GroupBars, configs.GroupReader)
}

func writeBars(ctx context.Context, in invocation) error {
	in.config.Reader.Stream = true
	a, err := archive.Open(ctx, in.args, in.config.Reader)
	if err != nil {
		return err
	}
	defer a.Close()
	return replay.WriteBars(ctx, in.stdout, in.stderr, a, &in.config.Settings)
}
