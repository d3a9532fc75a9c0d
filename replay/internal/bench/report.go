//go:build unix

package main

import "fmt"

// report studies the whole synthetic Milan archive. The first release needs about half an hour of
// CPU for that, so it is given one symbol for each of two cores, and its time is multiplied out.
func (b *bench) report() error {
	const symbols, few = 40, 2
	whole, err := b.synthetic()
	if err != nil {
		return err
	}
	part, err := b.synthetic("--symbols", fmt.Sprint(few))
	if err != nil {
		return err
	}
	release, err := b.release()
	if err != nil {
		return err
	}
	ours, err := b.command("report", whole, "-o", "-")()
	if err != nil {
		return err
	}
	theirs, err := b.exec(release, "report", part, "-o", b.path("report.html"))
	if err != nil {
		return err
	}
	theirs.wall *= symbols / few
	row("`report`, synthetic Milan archive", ours.String(), fmt.Sprintf("the first release, from %d symbols: %.0f s", few, theirs.wall.Seconds()), ours.over(theirs))
	return nil
}
