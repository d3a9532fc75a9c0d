package source

import (
	"cmp"
	"context"
	"time"

	"golang.org/x/time/rate"
)

// status is what has been said of a symbol's outage.
type status struct {
	down bool
	// cause is the one last published, at the time said.
	cause string
	said  time.Time
	// incomplete says that trades of this outage are still missing, or lost.
	incomplete  bool
	lossWarning rate.Sometimes
}

// reportStatus publishes the start and the end of an outage. One that is over in a moment is only refilled.
func (f *follower) reportStatus(ctx context.Context) error {
	// The link is read first, since a new connection interrupts the inbox before it shows there.
	link, p := f.link.Load(), f.blocking
	_, interrupted := f.inbox.peek()
	switch trouble := f.rest.fault.latest(); {
	case link.drop == nil && link.cause != "" && time.Since(link.since) > f.timing.notice:
		return f.updateDown(ctx, link.since.Add(-f.rules.Delay).UnixNano(), f.spec.Venue+": "+link.cause)
	case p != nil && time.Since(p.began) > f.timing.notice && (trouble != "" || (!f.down && f.traded)):
		return f.updateDown(ctx, cmp.Or(f.cursor.Time, f.now()), f.spec.Venue+": "+cmp.Or(trouble, "trades were missed, and are being fetched"))
	case link.drop == nil || p != nil || interrupted:
		return nil
	}
	refilled := !f.incomplete
	if f.incomplete = false; !f.down {
		return nil
	}
	f.down, f.cause = false, ""
	return f.publish(ctx, Update{Up: &Recovery{Refilled: refilled}})
}

// updateDown says when an outage begins and, now and then, that its cause has changed.
func (f *follower) updateDown(ctx context.Context, since int64, cause string) error {
	if cause == f.cause || (f.cause != "" && time.Since(f.said) < f.timing.hold) {
		return nil
	}
	f.cause, f.said = cause, time.Now()
	return f.declareDown(ctx, since, cause)
}

func (f *follower) declareDown(ctx context.Context, since int64, cause string) error {
	f.down = true
	return f.publish(ctx, Update{Down: &Outage{Since: since, Cause: cause}})
}
