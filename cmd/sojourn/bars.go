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
They are the bars that the service would build, with no broker.`,
		Example: `  sojourn bars IBM.csv.gz --calendar XNYS > bars.csv`,
		Args:    cobra.MinimumNArgs(1),
	}, writeBars, configs.GroupBars, configs.GroupReader)
}

func writeBars(ctx context.Context, in invocation) error {
	a, err := archive.Open(ctx, in.args, in.config.Reader)
	if err != nil {
		return err
	}
	defer a.Close()
	return replay.WriteBars(ctx, in.stdout, in.stderr, a, &in.config.Settings)
}
